import { expect, it } from "vitest";
import { runExample } from "../support/example.js";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";
import { bytesReceived, sessions } from "./support.js";

const STAGING = "FROM pg_class WHERE relname LIKE 'millrace_staging%'";

export function loads(server) {
  describePostgres("Postgres", () => {
    const db = postgres();
    const { file } = scratch();
    const s = sessions(server, { timeZone: "America/New_York" });
    const into = (frame, table, mode = "error", more = {}) =>
      frame.write.mode(mode).postgres(db.url, { table, ...more });
    const texts = (table) => db.column(`SELECT t::text FROM ${table} t ORDER BY 1`);

    /** Holds every INSERT into a staging table at its row 500, until the function that it gives is called. */
    async function gate(table) {
      const holder = await db.connect();
      await holder.query("SELECT pg_advisory_lock(1)");
      await db.query(`CREATE DOMAIN ${table}_id AS bigint CHECK (VALUE IS NULL OR VALUE <> 500 OR pg_advisory_xact_lock_shared(1) IS NOT NULL);
        CREATE TABLE ${table} (id ${table}_id); INSERT INTO ${table} VALUES (-1)`);
      return {
        reached: () => db.until("SELECT count(*) > 0 FROM pg_locks WHERE NOT granted"),
        open: () => holder.query("SELECT pg_advisory_unlock(1)"),
      };
    }

    it("runs the authors example unchanged", async () => {
      const { status, stdout, stderr } = await runExample("authors", {
        SPARK_REMOTE: server.master,
        DATABASE_URL: db.url,
      });
      expect(status, stderr).toBe(0);
      expect(stdout).toContain(`Wrote ${await db.count("ch02")} rows`);
      expect(stdout).toContain(await db.value("SELECT lname || ', ' || fname FROM ch02"));
    });

    it("writes and reads every type as a local job does", async () => {
      const sql = `SELECT 1Y AS y, 1e300 AS d, 1.50 AS n, 'é\\\\"' AS Text, 'x' AS text, X'00ff' AS b, true AS ok, DATE '1500-02-28' AS day,
        timestamp_micros(1699165800000001) AS at, TIMESTAMP_NTZ '2024-03-10 02:30:00' AS wall, array('a"b', NULL, 'NULL') AS list,
        array(DATE '2024-01-01') AS days, named_struct('k', array(1), 'z', NULL) AS doc, INTERVAL '-1 02:03:04.5' DAY TO SECOND AS span,
        TIME '06:30:00.5' AS clock, array(TIME '23:00') AS clocks, struct(TIME '01:00' AS at) AS timed, parse_json('{"a": [1.5, null]}') AS anything`;
      await into(s.local.sql(sql), "here");
      await into(s.remote.sql(sql), "there");
      await db.query("INSERT INTO here DEFAULT VALUES; INSERT INTO there DEFAULT VALUES");
      expect(await texts("there")).toEqual(await texts("here"));
      const read = (on) => on.read.postgres(db.url, { table: "here" }).collect();
      expect(await read(s.remote)).toEqual(await read(s.local));
    });

    it("stores a file's objects as they are written", async () => {
      const doc = '{"a": 1.50, "at": "2024-01-01 10:00:00"}';
      const path = file("docs.jsonl", `{"doc":${doc}}\n{"doc":{"b":[null]}}\n`);
      for (const mode of ["error", "overwrite"]) {
        await into(s.remote.read.json(path), "docs", mode);
        expect(await db.column("SELECT doc::jsonb::text FROM docs ORDER BY 1")).toEqual([doc, '{"b": [null]}']);
      }
    });

    it("fails on a value that Spark's types cannot hold", async () => {
      for (const value of ["'infinity'::date", "'0001-01-01 BC'::date", "1e25::numeric"]) {
        const frame = s.remote.read.postgres(db.url, { query: `SELECT ${value} AS odd` });
        await expect(frame.collect()).rejects.toMatchObject({
          code: "CAST_INVALID_INPUT",
          message: expect.stringMatching(/"odd"/),
        });
      }
    });

    it("rounds a plain numeric as a local job does, and copies every digit of it", async () => {
      await db.query(
        "CREATE TABLE thirds AS SELECT i, i / 3.000000000000000000000000 AS n FROM generate_series(1, 2) i",
      );
      const read = (on) => on.read.postgres(db.url, { table: "thirds" });
      expect(await read(s.remote).collect()).toEqual(await read(s.local).collect());
      await into(read(s.remote).filter("n > 0"), "thirds_copy");
      expect(await texts("thirds_copy")).toEqual(await texts("thirds"));
    });

    it.each([{}, { partitionColumn: "id", numPartitions: 2 }])(
      "reads the new rows of a reload, with %o",
      async (how) => {
        await db.query("DROP TABLE IF EXISTS reloaded; CREATE TABLE reloaded AS SELECT generate_series(1, 5) AS id");
        const holder = await db.connect();
        await holder.query("BEGIN; TRUNCATE reloaded; INSERT INTO reloaded SELECT generate_series(1, 9)");
        const count = s.remote.read.postgres(db.url, { table: "reloaded", ...how }).count();
        await db.until("SELECT count(*) > 0 FROM pg_locks WHERE NOT granted");
        await holder.query("COMMIT");
        expect(await count).toBe(9);
      },
    );

    it("reads in pieces that cover every row once", async () => {
      await db.query("CREATE TABLE pieces AS SELECT nullif(i, 7) AS id FROM generate_series(1, 1000) i");
      const frame = s.remote.read.postgres(db.url, { table: "pieces", partitionColumn: "id", numPartitions: 5 });
      const totals = frame
        .selectExpr("id", "spark_partition_id() AS task")
        .selectExpr("count(*) AS n", "sum(id) AS sum", "max(task) AS last");
      expect(await totals.collect()).toEqual([{ n: 1000, sum: 500_493, last: 2 }]);
    });

    it("upserts the last row of each key, and refuses a null key", async () => {
      await db.query("CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (0, -1), (9, 9)");
      const rows = s.remote.sql("SELECT id % 2 AS id, id * 1.0D AS n FROM range(0, 100, 1, 5)");
      expect(await into(rows, "stock", "upsert")).toMatchObject({ rows: 100, inserted: 1, updated: 1 });
      await expect(into(s.remote.sql("SELECT int(NULL) AS id"), "stock", "upsert")).rejects.toMatchObject({
        code: "NULL_KEY",
      });
      expect(await texts("stock")).toEqual(["(0,98)", "(1,99)", "(9,9)"]);
    });

    it.each([
      ["1 div (id - 900)", "DIVIDE_BY_ZERO"],
      ["id * 100", "NUMERIC_VALUE_OUT_OF_RANGE"],
      ["-id", "CHECK_CONSTRAINT_VIOLATION"],
    ])("leaves the old rows when an overwrite with %s fails", async (value, code) => {
      await db.query(
        "DROP TABLE IF EXISTS old; CREATE TABLE old (id smallint CHECK (id > -5)); INSERT INTO old VALUES (1)",
      );
      const rows = s.remote.sql(`SELECT ${value} AS id FROM range(0, 1000, 1, 2)`);
      await expect(into(rows, "old", "overwrite")).rejects.toMatchObject({ code });
      expect(await texts("old")).toEqual(["(1)"]);
      expect(await db.column(`SELECT relname ${STAGING}`)).toEqual([]);
    });

    it("stays within maxConnections, and keeps one attempt of a task that committed twice", async () => {
      const ours = "pg_stat_activity WHERE datname = current_database() AND application_name LIKE 'millrace%'";
      // Earlier jobs' connections may still be idle, or on their way out.
      await db.until(`SELECT count(*) = 0 FROM ${ours}`);
      const { reached, open } = await gate("retried");
      const load = into(s.remote.sql("SELECT id FROM range(0, 1000, 1, 20)"), "retried", "overwrite", {
        maxConnections: 3,
      });
      await reached();
      expect(await db.count(ours)).toBe(3);
      // Stands for an attempt that was lost after its commit: the same task, in an earlier transaction.
      const staging = await db.value(`SELECT relname ${STAGING}`);
      await db.query(`INSERT INTO ${staging} SELECT i, 0, NULL, 1 FROM generate_series(0, 99) i`);
      await open();
      expect(await load).toMatchObject({ rows: 1000 });
      expect(await db.rows("SELECT count(*)::int AS n, sum(id)::int AS sum FROM retried")).toEqual([
        { n: 1000, sum: 499_500 },
      ]);
      expect(bytesReceived(s.events)).toBeLessThan(50_000);
    });

    it("leaves the table as it was when a load is cancelled", async () => {
      const { reached, open } = await gate("cancelled");
      const stop = new AbortController();
      const load = into(s.remote.range(1000), "cancelled", "overwrite", { signal: stop.signal }).catch(
        (error) => error,
      );
      await reached();
      stop.abort();
      await open();
      expect(await load).toMatchObject({ code: "CANCELLED" });
      expect(await texts("cancelled")).toEqual(["(-1)"]);
    });

    it.each([
      ["pglite:never-made", {}, /pglite/],
      [undefined, { maxConnections: 2 }, /needs 3 connections/],
      [undefined, { rejects: "never-made.jsonl" }, /bad rows/],
    ])("refuses %s with %o", async (url, options, message) => {
      const load = s.remote.range(1).write.postgres(url ?? db.url, { table: "refused", ...options });
      await expect(load).rejects.toMatchObject({
        code: "UNSUPPORTED_ON_SPARK",
        message: expect.stringMatching(message),
      });
    });
  });
}
