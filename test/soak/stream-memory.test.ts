import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { expectSuccess, streams } from "../kafka/support.js";
import { describeKafka, kafka } from "../support/kafka.js";
import { postgres } from "../support/postgres.js";

const MINUTE = 60_000;

const megabytesOf = ({ child }) => Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)])) / 1024;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

describeKafka("a stream's memory", () => {
  const broker = kafka({ optimized: true });
  const db = postgres({});
  const { start, blocked, expectOnce } = streams(broker, db);

  it.concurrent(
    "stays under 500 MB while the sink is blocked for ten minutes before 2 GB, and goes on",
    async () => {
      const count = 2_100_000;
      const topic = await broker.create("backlog", 6);
      const filler = "x".repeat(1000);
      for (let from = 0; from < count; from += 10_000) {
        await broker.send(
          topic,
          Array.from({ length: 10_000 }, (_, i) => ({
            value: `{"id":${from + i},"filler":"${filler}"}`,
            partition: i % 6,
          })),
        );
      }
      await db.query("CREATE UNLOGGED TABLE backlog (id bigint, filler text)");
      const locker = await db.connect();
      await locker.query("BEGIN; LOCK TABLE backlog IN EXCLUSIVE MODE");
      const run = start(topic, "--until-caught-up");
      await blocked(topic);
      const [waiting, draining] = [[], []];
      for (const end = Date.now() + 10 * MINUTE; Date.now() < end; await sleep(5000)) waiting.push(megabytesOf(run));
      await locker.query("COMMIT");
      for (; run.child.exitCode === null; await sleep(250)) draining.push(megabytesOf(run));
      console.log(
        `Blocked: at most ${Math.round(Math.max(...waiting))} MB. Draining: ${Math.round(Math.max(...draining))} MB.`,
      );
      expectSuccess(await run.done);
      await expectOnce(topic, count);
      await Promise.all([broker.remove(topic), db.query("DROP TABLE backlog")]);
      expect(Math.max(...waiting, ...draining)).toBeLessThan(500);
    },
    45 * MINUTE,
  );

  it.concurrent(
    "stays flat, as its state does, over twenty minutes of windows",
    async () => {
      const topic = await broker.create("sensors", 3);
      const sql =
        "SELECT sensor, window.start, count(*) AS n, avg(value) AS mean FROM source GROUP BY sensor, window(time, '10 seconds')";
      const run = start(
        topic,
        "--schema",
        "sensor int, value double, time timestamp",
        "--watermark",
        "time=5 seconds",
        "--sql",
        sql,
      );
      const samples = [];
      const sent = new Map();
      for (let tick = 0, end = Date.now() + 20 * MINUTE; Date.now() < end; tick++) {
        const time = new Date();
        const window = Math.floor(Number(time) / 10_000) * 10_000;
        sent.set(window, (sent.get(window) ?? 0) + 200);
        const readings = Array.from({ length: 200 }, (_, i) => ({
          value: { sensor: (tick * 7 + i) % 500, value: i, time },
          partition: i % 3,
        }));
        await Promise.all([broker.send(topic, readings), sleep(100)]);
        if (tick > 600 && tick % 30 === 0)
          samples.push({ memory: megabytesOf(run), state: await db.count("millrace_state") });
      }
      expectSuccess(await run.stop());
      const quarter = samples.length >> 2;
      const [early, late] = [samples.slice(quarter, 2 * quarter), samples.slice(-quarter)].map((some) => ({
        memory: Math.round(median(some.map(({ memory }) => memory))),
        state: Math.max(...some.map(({ state }) => state)),
      }));
      console.log("Megabytes and rows of state, in the second quarter and the last:", early, late);
      expect(late.memory).toBeLessThan(1.1 * early.memory);
      expect(late.state).toBeLessThanOrEqual(3 * 500 + 1);
      const written = await db.rows("SELECT start, sum(n)::int AS n FROM sensors GROUP BY 1 ORDER BY 1");
      expect(written.length).toBeGreaterThanOrEqual(sent.size - 3);
      expect(written.map(({ start, n }) => [Number(start), n])).toEqual([...sent].slice(0, written.length));
    },
    45 * MINUTE,
  );
});
