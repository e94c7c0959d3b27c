import { readFileSync } from "node:fs";
import { MillraceError, type SessionOptions, session } from "millrace";
import { afterAll, beforeEach, expect } from "vitest";
import { postgres } from "../support/postgres.js";
import type { ServerOptions } from "../support/postgres-server.js";
import { scratch } from "../support/scratch.js";

/** The error that the job fails with. */
export async function failure(job: Promise<unknown>, code: string, ...told: (string | RegExp)[]) {
  const error = await job.then(
    () => expect.fail(`The job should have failed with ${code}.`),
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(MillraceError);
  expect(`${error.code}: ${error.message}`).toMatch(new RegExp(`^${code}: `));
  for (const part of told) expect(error.message).toMatch(part);
  return error as MillraceError;
}

export const lines = (count: number, line: (n: number) => string) =>
  Array.from({ length: count }, (_, i) => `${line(i + 1)}\n`).join("");

export const jsonLines = (path: string) =>
  readFileSync(path, "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Enough text in a row that some ten thousand of them make several splits and a parallel load. */
export const PADDING = "x".repeat(200);

export const OUR_BACKENDS = "pg_stat_activity WHERE application_name LIKE 'millrace%' AND datname = current_database()";
export const STAGING_TABLES = "pg_class WHERE relname LIKE 'millrace%'";

/** A database whose schema is empty before each test, a session with workers, one without, and a scratch folder. */
export function workbench(server?: ServerOptions) {
  const db = postgres(server);
  const files = scratch();
  const notes: string[] = [];
  const sessions = [];
  function open(options: SessionOptions = {}) {
    sessions.push(session({ onNote: (text) => notes.push(text), ...options }));
    return sessions.at(-1) as ReturnType<typeof session>;
  }
  const s = open();
  beforeEach(async () => {
    notes.length = 0;
    await db.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC");
  });
  afterAll(() => Promise.all(sessions.map((made) => made.close())));
  return {
    db,
    s,
    threaded: open({ master: "local[3]", threads: "always" }),
    open,
    notes,
    ...files,
    write: (frame, table: string, mode = "append", options = {}) =>
      frame.write.mode(mode).postgres(db.url, { table, ...options }),
    /** Rows `id` from 0 and `pad`. */
    padded: (count: number, on = s) => on.sql(`SELECT id, '${PADDING}' AS pad FROM range(${count})`),
    /** The rows that are in only one of the two, compared by their text. */
    difference: (a: string, b: string) =>
      db.column(`(SELECT t::text FROM ${a} t EXCEPT ALL SELECT t::text FROM ${b} t)
        UNION ALL (SELECT t::text FROM ${b} t EXCEPT ALL SELECT t::text FROM ${a} t)`),
    columnsOf: (table: string) =>
      db.column(
        `SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
         WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
        [table],
      ),
    /** Makes a role that may log in, and gives its address. */
    async role(name: string, traits = "") {
      await db.query(`CREATE ROLE ${name} LOGIN PASSWORD 'hunter2' ${traits}`);
      return db.url.replace("//postgres@", `//${name}:hunter2@`);
    },
    /** Every value that the query gave from just before the job until its end. */
    async watch(sql: string, start: () => Promise<unknown>) {
      const watcher = await db.connect();
      const look = async () =>
        Number(Object.values((await watcher.query(`${sql}; SELECT pg_sleep(0.005)`))[0].rows[0])[0]);
      const seen = new Set([await look()]);
      const job = start();
      let isOver = false;
      const stop = () => (isOver = true);
      job.then(stop, stop);
      while (!isOver) seen.add(await look());
      await watcher.end();
      await job;
      return [...seen].sort((a, b) => a - b);
    },
  };
}
