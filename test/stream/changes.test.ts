// A table that a stream keeps equal to its query's result.
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";
import { collecting, fed, sessions, sorted } from "./support.js";

const open = sessions();
const { path, file } = scratch();
const SCHEMA = "k string, g int, v int";
const SMALL_GROUPS = "SELECT k, count(*) AS n FROM o GROUP BY k HAVING n < 3";

function feed(s) {
  const { frame, ...rest } = fed(s, SCHEMA);
  frame.createOrReplaceTempView("o");
  return rest;
}

describePostgres("in the mode update", () => {
  const db = postgres();
  let tables = 0;
  const start = (s, sql: string, options = {}) => {
    const table = options.table ?? `t${tables++}`;
    const writer = s.sql(sql).writeStream.outputMode("update").trigger({ processingTime: 1 });
    return writer.postgres(db.url, { table, checkpoint: table, ...options }).then((query) => ({ query, table }));
  };
  const rowsOf = async (s, table: string) => sorted(await s.read.postgres(db.url, { table }).collect());
  const row = fc.tuple(fc.constantFrom("a", "b", "c", null), fc.option(fc.nat(1)), fc.nat(3));

  it.each([
    SMALL_GROUPS,
    "SELECT k, g, sum(v) AS total FROM o GROUP BY k, g HAVING total % 2 = 0",
    "SELECT k, g, count(*) AS n FROM o GROUP BY k, g",
    "SELECT count(DISTINCT k) AS n, max(v) AS most FROM o",
    "SELECT count(*) AS n FROM o HAVING n % 2 = 1",
    "SELECT count(*) AS n FROM o GROUP BY k",
    "SELECT k, g FROM o WHERE k NOT IN (SELECT k FROM o WHERE v = 3 AND k IS NOT NULL)",
    "SELECT * FROM (SELECT k, v, row_number() OVER (PARTITION BY k ORDER BY v DESC) AS place FROM o) WHERE place <= 2",
    "SELECT k, v FROM o WHERE v > 0",
    "WITH d AS (SELECT k, sum(v) AS n FROM o GROUP BY k) SELECT a.k, b.k AS less FROM d a JOIN d b ON a.n > b.n",
  ])("the table equals %s", async (sql) => {
    const [s, batch] = [open(), open()];
    const epochs = fc.array(fc.array(row, { minLength: 1, maxLength: 5 }), { minLength: 5, maxLength: 5 });
    const property = fc.asyncProperty(epochs, async (all) => {
      const { add } = feed(s);
      const { query, table } = await start(s, sql);
      for (const [i, rows] of all.entries()) {
        add(...rows);
        await query.processAllAvailable();
        batch.createDataFrame(all.slice(0, i + 1).flat(), SCHEMA).createOrReplaceTempView("o");
        expect(await rowsOf(batch, table)).toEqual(sorted(await batch.sql(sql).collect()));
      }
      await query.stop();
    });
    await fc.assert(property, { numRuns: 2, endOnFailure: true });
  });

  it("makes the result's key the primary key, until a group's key is null", async () => {
    const s = open();
    const { add } = feed(s);
    const { query, table } = await start(s, SMALL_GROUPS);
    const keys = () =>
      db.column(
        `SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = '${table}'::regclass AND contype IN ('p', 'u')`,
      );
    expect(await keys()).toEqual(["PRIMARY KEY (k)"]);
    add([null, 0, 0]);
    await query.processAllAvailable();
    expect(await keys()).toEqual(["UNIQUE (k)"]);
  });

  it("updates changed rows on their own pages, and does not write those that stay the same", async () => {
    const s = open();
    const { add } = feed(s);
    const { query, table } = await start(s, "SELECT g, max(v) AS most FROM o GROUP BY g");
    const epoch = async (value) => {
      add(...Array.from({ length: 1000 }, (_, g) => ["", g, value(g)]));
      await query.processAllAvailable();
      const list = "most, xmin::text AS version, (ctid::text::point)[0] AS page";
      return (await db.query(`SELECT ${list} FROM ${table} ORDER BY g`)).rows;
    };
    const before = await epoch(() => 1);
    const after = await epoch((g) => (g < 900 ? 2 : 0));
    expect(after.map(({ most }) => most)).toEqual(before.map((_, g) => (g < 900 ? 2 : 1)));
    expect(after.map(({ page }) => page)).toEqual(before.map(({ page }) => page));
    expect(after.slice(900)).toEqual(before.slice(900));
  });

  it("leaves a user's own key and columns alone", async () => {
    await db.query("CREATE TABLE own (id serial PRIMARY KEY, k text NOT NULL UNIQUE, n bigint, note text)");
    const s = open();
    const { add } = feed(s);
    const { query } = await start(s, SMALL_GROUPS, { table: "own" });
    add(["a", 0, 0]);
    await query.processAllAvailable();
    await db.query("UPDATE own SET note = 'kept'");
    add(["a", 0, 0]);
    await query.processAllAvailable();
    expect(await db.column("SELECT concat_ws(' ', id, k, n, note) FROM own")).toEqual(["1 a 2 kept"]);
    add([null, 0, 0]);
    await expect(query.awaitTermination()).rejects.toMatchObject({ code: "NOT_NULL_CONSTRAINT_VIOLATION" });
  });

  it("deletes the others when a row that leaves had been rejected", async () => {
    await db.query("CREATE TABLE numbered (k int PRIMARY KEY, n bigint)");
    const s = open();
    const { add } = feed(s);
    const { query } = await start(s, SMALL_GROUPS, { table: "numbered", rejects: "numbered_bad" });
    for (const expected of [1, 1, 0]) {
      add(["1", 0, 0], ["one", 0, 0]);
      await query.processAllAvailable();
      expect(await db.count("numbered")).toBe(expected);
    }
  });

  it("refuses a key that is narrower than the result's", async () => {
    const s = open();
    const { add } = feed(s);
    await expect(start(s, "SELECT k, g, count(*) AS n FROM o GROUP BY k, g", { key: "k" })).rejects.toMatchObject({
      code: "KEY_TOO_NARROW",
      message: expect.stringContaining("(k, g)"),
    });
    const { query, table } = await start(s, "SELECT upper(k) AS big, count(*) AS n FROM o GROUP BY k", { key: "big" });
    add(["a", 0, 0]);
    await query.processAllAvailable();
    add(["A", 0, 0], ["A", 0, 0]);
    await expect(query.awaitTermination()).rejects.toMatchObject({ code: "KEY_TOO_NARROW" });
    expect(await rowsOf(s, table)).toEqual(sorted([{ big: "A", n: 1 }]));
  });

  describe("a query that has changed", () => {
    async function run(folder: string, sql: string, options = {}) {
      const s = open();
      s.readStream.csv(path(folder), { schema: "k string, v int", header: false }).createOrReplaceTempView("o");
      const writer = s.sql(sql).writeStream.outputMode("update").trigger({ availableNow: true });
      await (await writer.postgres(db.url, { table: folder, checkpoint: folder, ...options })).awaitTermination();
      return db.column(`SELECT k || n FROM ${folder} ORDER BY 1`);
    }

    it("keeps the state that still fits, and brings the table to the new result", async () => {
      file("groups/1.csv", "a,1\nb,1\nb,1\nc,1\nc,1\nc,1\n");
      expect(await run("groups", SMALL_GROUPS)).toEqual(["a1", "b2"]);
      expect(await run("groups", SMALL_GROUPS.replace("< 3", "> 1"))).toEqual(["b2", "c3"]);
      file("groups/2.csv", "a,1\nc,1\n");
      const joined = "SELECT k, n FROM (SELECT k, count(*) AS n FROM o GROUP BY k) ORDER BY n DESC LIMIT 1";
      expect(await run("groups", joined)).toEqual(["c4"]);
    });

    it("says what a fresh start would lose", async () => {
      file("lossy/1.csv", "a,5\nb,1\n");
      await run("lossy", "SELECT k, count(*) AS n FROM o GROUP BY k");
      file("lossy/2.csv", "a,2\n");
      const sums = "SELECT k, sum(v) AS n FROM o GROUP BY k";
      await expect(run("lossy", sums)).rejects.toMatchObject({
        code: "STATE_DOES_NOT_FIT",
        message: expect.stringMatching(/It kept: .*count[\s\S]*It would keep: .*sum[\s\S]*lose 2 rows/),
      });
      expect(await run("lossy", sums, { allowStateLoss: true })).toEqual(["a2", "b1"]);
    });
  });

  it("reads from a table only the rows of the epoch's keys", async () => {
    await db.query(`CREATE TABLE names (v int PRIMARY KEY, name text);
      INSERT INTO names SELECT i, 'n' || i FROM generate_series(0, 50000) i; ANALYZE names`);
    const s = open();
    const { frame, add } = fed(s, SCHEMA);
    const joined = frame.join(s.read.postgres(db.url, { table: "names" }), "v").select("name");
    const query = await collecting(joined.writeStream);
    for (const v of [7, 49_000]) {
      add(["a", 0, v]);
      expect(await query.written()).toEqual([{ name: `n${v}` }]);
    }
    await s.close();
    const read = () =>
      db.column(
        "SELECT (seq_tup_read + idx_tup_fetch)::int FROM pg_stat_user_tables WHERE relname = 'names' AND idx_scan >= 2",
      );
    await expect.poll(read).toEqual([expect.toSatisfy((rows) => rows < 100)]);
  });
});

describe("a program sees the changes", () => {
  it("in foreachBatch", async () => {
    const s = open();
    const { add } = feed(s);
    const seen = [];
    const take = async (rows, _, deleted) => seen.push([await rows.collect(), await deleted.collect()]);
    const query = await s.sql(SMALL_GROUPS).writeStream.outputMode("update").foreachBatch(take);
    for (let i = 0; i < 3; i++) {
      add(["a", 0, 0]);
      await query.processAllAvailable();
    }
    expect(seen).toEqual([
      [[{ k: "a", n: 1 }], []],
      [[{ k: "a", n: 2 }], []],
      [[], [{ k: "a", n: 2 }]],
    ]);
  });

  it("in rows()", async () => {
    const s = open();
    const seen = [];
    const counts = s.readStream
      .rate({ rowsPerSecond: 50 })
      .selectExpr("count(*) > 0 AS any", "count(*) AS n")
      .filter("any");
    for await (const row of counts.rows({ changes: true })) if (seen.push(row) === 3) break;
    expect(seen.map(({ _change }) => _change)).toEqual(["insert", "delete", "insert"]);
    expect(seen[1].n).toBe(seen[0].n);
  });

  it("and a sink that cannot delete is refused", async () => {
    const s = open();
    feed(s);
    const start = s
      .sql(SMALL_GROUPS)
      .writeStream.outputMode("update")
      .json(path("out"), { checkpoint: path("out-checkpoint") });
    await expect(start).rejects.toThrow(/cannot delete/);
  });
});

describe("a batch job is a stream that ends", () => {
  it("a limit ends a stream", async () => {
    const values = open().readStream.rate({ rowsPerSecond: 1000 }).select("value").limit(3);
    const expected = [0, 1, 2].map((value) => ({ value }));
    const seen = [];
    for await (const row of values.rows()) seen.push(row);
    expect([seen, await values.collect()]).toEqual([expected, expected]);
  });

  it("a table is written once for each checkpoint", async () => {
    const seen = [];
    for (let run = 0; run < 2; run++) {
      const take = async (rows) => seen.push(...(await rows.collect()));
      const query = await open()
        .range(2)
        .writeStream.foreachBatch(take, { checkpoint: path("once") });
      await query.awaitTermination();
    }
    expect(seen).toEqual([{ id: 0 }, { id: 1 }]);
  });
});

it("explain says what each node keeps, and for how long", async () => {
  const s = open();
  const { frame } = fed(s, "k string, time timestamp");
  frame.withWatermark("time", "1 minute").createOrReplaceTempView("o");
  const query = await collecting(
    s.sql("SELECT window.start, count(*) FROM o GROUP BY window(time, '1 hour')").writeStream,
  );
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  query.explain();
  expect(log).toHaveBeenCalledWith(expect.stringMatching(/keeps .* until the watermark/));
});

it("deletes a row whose key is a map", async () => {
  const s = open();
  const { add } = feed(s);
  const counts = s.sql("SELECT map(k, g) AS m, count(*) AS n FROM o GROUP BY map(k, g) HAVING n < 2");
  const query = await counts.writeStream.outputMode("update").trigger({ processingTime: 1 }).memory("counts");
  for (const keys of ["ab", "ac"]) {
    add(...[...keys].map((k) => [k, 1, 0]));
    await query.processAllAvailable();
  }
  expect(await s.sql("SELECT string(m) AS m FROM counts ORDER BY 1").collect()).toEqual([
    { m: "{b -> 1}" },
    { m: "{c -> 1}" },
  ]);
});
