import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect } from "vitest";
import { cliPath, startNode } from "../support/cli.js";

export const T0 = Date.UTC(2026, 0, 1);

/** Messages with the ids from `from` up to `to`, dealt out to the partitions. */
export function* numbered(from: number, to: number, partitions = 1) {
  for (let id = from; id < to; id++) yield { value: { id, note: `order ${id}` }, partition: id % partitions };
}

/** Waits until the check passes, and otherwise fails as it does. */
export async function eventually(check: () => unknown, milliseconds = 60_000) {
  for (const deadline = Date.now() + milliseconds; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** `millrace stream` between a broker and a database, where a topic is loaded into the table of its name. */
export function streams(broker, db) {
  const started = [];
  afterAll(() => {
    for (const { child } of started) child.kill("SIGKILL");
  });

  function start(topic: string, ...flags: string[]) {
    const run = startNode([
      cliPath,
      "stream",
      `kafka://${broker.brokers}/${topic}`,
      "--to",
      db.url,
      "--table",
      topic,
      ...flags,
    ]);
    started.push(run);
    if (process.env.MILLRACE_DEBUG) void run.done.then(({ status, stderr }) => console.log(topic, status, stderr));
    const end = (signal: NodeJS.Signals) => run.child.kill(signal) && run.done;
    /** A signal only asks. On a busy machine, the other threads run on until the main one gets to hear of it. */
    async function freeze() {
      run.child.kill("SIGSTOP");
      const state = () => execFileSync("ps", ["-o", "stat=", "-p", String(run.child.pid)], { encoding: "utf8" });
      await eventually(() => expect(state()).toContain("T"));
    }
    return { ...run, freeze, stop: () => end("SIGTERM") || run.done, kill: () => end("SIGKILL") || run.done };
  }

  /** The table has each id below `count` once, and no other. */
  async function expectOnce(table: string, count: number) {
    const [found] = await db.rows(
      `SELECT count(*)::int AS rows, count(DISTINCT id)::int AS ids, max(id)::int AS last FROM ${table}`,
    );
    expect(found).toEqual({ rows: count, ids: count, last: count - 1 });
  }

  return {
    start,
    expectOnce,
    drain: (topic: string, ...flags: string[]) => start(topic, "--until-caught-up", ...flags).done,
    arrives: (table: string, count: number, milliseconds?: number) =>
      eventually(() => expectOnce(table, count), milliseconds),
    /** By partition. */
    stored: (topic: string, column = "next_offset::int") =>
      db.column(`SELECT ${column} FROM millrace_offsets WHERE stream = $1 ORDER BY unit`, [`${topic}-to-${topic}`]),
    /** Waits until some statement on the table waits for a lock. */
    blocked: (table: string) =>
      db.until("SELECT count(*) > 0 FROM pg_locks WHERE NOT granted AND relation = $1::regclass", [table]),
  };
}

export function expectFailure({ status, stderr }, code: string, ...parts: (string | RegExp)[]) {
  for (const part of [`[${code}]`, ...parts]) expect(stderr).toMatch(part);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(status).toBe(1);
}

export function expectSuccess({ status, stderr }) {
  expect({ status, stderr }).toMatchObject({ status: 0 });
}
