import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterAll, beforeAll } from "vitest";
import { describeWith } from "./needs.js";
import { type PostgresServer, postgresBinaries, type ServerOptions, startPostgres } from "./postgres-server.js";

const given = process.env.TEST_DATABASE_URL;
const install = "Install the Postgres server (apt install postgresql, brew install postgresql)";

export const describePostgres = describeWith(
  "Postgres",
  Boolean(given ?? postgresBinaries()),
  `${install}, or set TEST_DATABASE_URL.`,
);

/** For tests that restart or configure the server, which TEST_DATABASE_URL cannot serve. */
export const describeOwnPostgres = describeWith(
  "a Postgres server of their own",
  Boolean(postgresBinaries()),
  `${install}.`,
);

async function connect(url: string) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  return client;
}

async function runOnce(url: string, sql: string) {
  const client = await connect(url);
  await client.query(sql).finally(() => client.end());
}

/**
 * A fresh database for the tests of one `describePostgres` block: call it inside the block, outside `it`. With options,
 * even `{}`, it is always on a server of its own, which `server` can restart; use `describeOwnPostgres` then.
 */
export function postgres(options?: ServerOptions) {
  const name = `millrace_test_${randomBytes(6).toString("hex")}`;
  const others: pg.Client[] = [];
  let client: Promise<pg.Client> | undefined;

  const db = {
    name,
    url: "",
    server: undefined as PostgresServer,
    /** Runs SQL as the owner, on one connection that is made again if the server drops it. */
    async query(sql: string, values?: unknown[]) {
      client ??= connect(db.url).then(
        (made) => made.on("error", () => (client = undefined)),
        (error) => {
          client = undefined;
          throw error;
        },
      );
      return (await client).query(sql, values);
    },
    rows: async (sql: string, values?: unknown[]) => (await db.query(sql, values)).rows,
    /** The first column of every row. */
    column: async (sql: string, values?: unknown[]) => (await db.rows(sql, values)).map((row) => Object.values(row)[0]),
    value: async (sql: string, values?: unknown[]) => (await db.column(sql, values))[0],
    count: async (from: string) => Number(await db.value(`SELECT count(*) FROM ${from}`)),
    /** Waits until the query gives true. */
    async until(sql: string, values?: unknown[]) {
      while (!(await db.value(sql, values))) await sleep(10);
    },
    /** Another connection, closed after the tests. */
    async connect(url = db.url) {
      others.push(await connect(url));
      return others.at(-1);
    },
  };

  beforeAll(async () => {
    if (options || !given) db.server = await startPostgres(options);
    const url = new URL(db.server?.url ?? given);
    await runOnce(url.href, `CREATE DATABASE ${name}`);
    url.pathname = name;
    db.url = url.href;
  }, 120_000);

  afterAll(async () => {
    await Promise.allSettled([client?.then((made) => made.end()), ...others.map((other) => other.end())]);
    if (db.server) await db.server.stop();
    else if (db.url) await runOnce(given, `DROP DATABASE ${name} WITH (FORCE)`);
  }, 120_000);

  return db;
}
