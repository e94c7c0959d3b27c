// Streams that are killed at random while messages keep coming.
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { session } from "millrace";
import { expect, it } from "vitest";
import { eventually, expectSuccess, T0 } from "./support.js";

const PARTITIONS = 6;
const SCHEMA = "id bigint, shop string, amount decimal(10,2), time timestamp";
const WINDOWS =
  "SELECT shop, window.start, count(*) AS orders, sum(amount) AS total, max(id) AS last FROM source GROUP BY shop, window(time, '1 minute')";

function* orders(from: number, to: number) {
  for (let id = from; id < to; id++) {
    const time = new Date(T0 + 20 * id - ((id * 7919) % 4000));
    yield { value: { id, shop: `shop ${id % 7}`, amount: (id % 9973) / 100, time }, partition: id % PARTITIONS };
  }
}

export function killTests({ broker, db, start, expectOnce }, { messages, kills, restartsBroker }) {
  it(
    `loses and repeats nothing of ${messages} messages through ${kills} kills, restarts and a second process`,
    async () => {
      const topic = await broker.create("killed", PARTITIONS);
      const flagsOf = {
        rows: ["--schema", SCHEMA],
        windows: ["--schema", SCHEMA, "--table", "windows", "--watermark", "time=5 seconds", "--sql", WINDOWS],
      };
      const both = (...more) => Object.values(flagsOf).map((flags) => start(topic, ...flags, ...more));
      const progress = async () =>
        await db
          .column(
            "SELECT sum(next_offset)::int FROM millrace_offsets WHERE stream LIKE 'killed-%' GROUP BY stream ORDER BY stream",
          )
          .catch(() => []);
      const delays = fc.sample(fc.integer({ min: 0, max: 700 }), { numRuns: kills, unbiased: true });
      const share = Math.ceil(messages / kills);
      let seconds = [];
      let sending = Promise.resolve();
      for (const [round, delay] of delays.entries()) {
        const before = await progress();
        const runs = both();
        if (round % 4 === 1) seconds = both();
        await sending;
        const [from, to] = [round * share, Math.min((round + 1) * share, messages)];
        const step = Math.ceil(share / 20);
        await broker.send(topic, orders(from, from + step));
        // The kill is to come while both are at work, not while they start.
        await eventually(async () => {
          for (const { child, text } of runs) expect(child.exitCode, text.stderr).toBeNull();
          expect((await progress()).filter((offsets, i) => offsets > (before[i] ?? 0))).toHaveLength(2);
        });
        sending = (async () => {
          for (let at = from + step; at < to; at += step)
            await Promise.all([broker.send(topic, orders(at, Math.min(at + step, to))), sleep(40)]);
        })();
        await sleep(delay);
        if (round === Math.floor(kills / 2)) await db.server.restart("crash").then(() => sleep(1500));
        if (round === Math.floor(kills / 3) && restartsBroker)
          await broker.server
            .pause()
            .then(broker.server.resume)
            .then(() => sending);
        await Promise.all(runs.map((run) => run.kill()));
        if (round % 4 === 2) await Promise.all(seconds.splice(0).map((run) => run.stop()));
      }
      await sending;
      await Promise.all(seconds.map((run) => run.kill()));
      for (const run of both("--until-caught-up")) expectSuccess(await run.done);
      await expectOnce(topic, messages);

      const s = session();
      s.read.kafka({ brokers: broker.brokers, topic, schema: SCHEMA }).createOrReplaceTempView("source");
      const watermark = await db.value(
        `SELECT min(latest) - interval '5 seconds' FROM (SELECT max(time) AS latest FROM killed GROUP BY id % ${PARTITIONS}) each`,
      );
      const batch = await s
        .sql(`SELECT * FROM (${WINDOWS}) WHERE start + INTERVAL 1 MINUTE <= :watermark ORDER BY start, shop`, {
          watermark,
        })
        .collect();
      await s.close();
      expect(batch.length).toBeGreaterThan(messages / 500);
      expect(
        await db.rows("SELECT shop, start, orders::int, total, last::int FROM windows ORDER BY start, shop"),
      ).toEqual(batch);
    },
    60_000 * (kills + 2),
  );
}
