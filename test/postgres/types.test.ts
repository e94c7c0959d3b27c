import fc from "fast-check";
import { t } from "millrace";
import { expect, it } from "vitest";
import { describePostgres } from "../support/postgres.js";
import { EDGES, OWN_TYPES } from "./edges.js";
import { failure, jsonLines, workbench } from "./support.js";

describePostgres("Postgres types", () => {
  const { db, s, threaded, open, file, path, write, difference, columnsOf } = workbench();
  const read = (query: string, on = s) => on.read.postgres(db.url, { query });

  async function makeEdges(types: string[]) {
    await db.query(`DROP TABLE IF EXISTS a, b, c; CREATE TABLE a (id int PRIMARY KEY, ${types.map((type, i) => `c${i} ${type}`)});
      CREATE TABLE b (LIKE a INCLUDING ALL)`);
    for (let row = 0; row < 8; row++) {
      const values = types.map((type) => EDGES[type][row] ?? null);
      await db.query(`INSERT INTO a VALUES (${row}, ${values.map((_, i) => `$${i + 1}`)})`, values);
    }
  }

  it("copies a table of every type exactly, to one like it and to a new one", async () => {
    await db.query(OWN_TYPES);
    await makeEdges(Object.keys(EDGES));
    const source = threaded.read.postgres(db.url, { table: "a" });
    await write(source, "b");
    expect(await difference("a", "b")).toEqual([]);
    expect(await write(source, "b", "upsert")).toMatchObject({ inserted: 0, updated: 0 });
    await write(source, "c");
    expect(await difference("a", "c")).toEqual([]);
    expect(await columnsOf("c")).toEqual(await columnsOf("a"));
  });

  it("copies each type exactly on its own, where it may go in binary", async () => {
    await db.query(OWN_TYPES);
    for (const type of Object.keys(EDGES)) {
      await makeEdges([type]);
      await write(s.read.postgres(db.url, { table: "a" }), "b");
      expect(await difference("a", "b"), type).toEqual([]);
    }
  });

  it("copies dates and timestamps of any year exactly, in any time zone", async () => {
    const at = "timestamp '4700-01-01 BC' + (i::numeric ^ 3 * interval '1.234567 seconds')::interval";
    await db.query(`DROP TABLE IF EXISTS a, b; CREATE TABLE a AS SELECT i AS id, t::date AS d, t, t AT TIME ZONE 'UTC' AS z
      FROM generate_series(0, 19000) i, LATERAL (SELECT ${at} AS t) AS made`);
    for (const timeZone of ["UTC", "Asia/Kathmandu", "America/St_Johns"]) {
      await write(open({ timeZone }).read.postgres(db.url, { table: "a" }), "b", "overwrite");
      expect(await difference("a", "b"), timeZone).toEqual([]);
    }
  });

  it("gives users the values of each type", async () => {
    await db.query(OWN_TYPES);
    const cases = [
      ["1::int2", "smallint", 1],
      ["(-5)::int8", "bigint", -5],
      ["0.5::real", "float", 0.5],
      ["-12.5::numeric(6,2)", "decimal(38,18)", "-12.500000000000000000"],
      ["1.5::price", "decimal(8,2)", "1.50"],
      ["'a'::char(2)", "string", "a "],
      ["'\\x00ff'::bytea", "binary", Uint8Array.of(0, 255)],
      ["true", "boolean", true],
      ["date '1969-12-31'", "date", "1969-12-31"],
      ["timestamptz '2001-02-03 04:05:06+01'", "timestamp", new Date("2001-02-03T03:05:06Z")],
      ["time '01:02'", "time(6)", "01:02:00"],
      ["interval '1 month 2 hours'", "string", "1 mon 02:00:00"],
      [`'{"a":1}'::jsonb`, "string", '{"a": 1}'],
      ["'{1,NULL}'::int[]", "array<int>", [1, null]],
      ["'{}'::date[]", "array<date>", []],
      ["'{ok,NULL}'::mood[]", "array<string>", ["ok", null]],
      ["'10.0.0.1'::inet", "string", "10.0.0.1"],
      ["NULL::uuid", "string", null],
    ];
    const frame = read(`SELECT ${cases.map(([sql], i) => `${sql} AS c${i}`)};`);
    expect((await frame.dtypes()).map(([, type]) => type)).toEqual(cases.map(([, type]) => type));
    expect(Object.values(await frame.first())).toEqual(cases.map(([, , value]) => value));
  });

  it("creates a column for each of the engine's types", async () => {
    const cases = [
      ["1Y", "smallint", "1"],
      ["CAST(0.1 AS float)", "real", "0.1"],
      ["CAST('NaN' AS double)", "double precision", "NaN"],
      ["-0.05BD", "numeric(2,2)", "-0.05"],
      ["X'00FF'", "bytea", "\\x00ff"],
      ["TIME'23:59:59.000001'", "time without time zone", "23:59:59.000001"],
      ["'06:30:00.5'::time(1)", "time(1) without time zone", "06:30:00.5"],
      [`parse_json('{"b": [9007199254740993, null], "a": 1.5}')`, "jsonb", '{"a": 1.5, "b": [9007199254740993, null]}'],
      ["TIMESTAMP_NTZ'2020-01-01 00:00:00.000001'", "timestamp without time zone", "2020-01-01 00:00:00.000001"],
      ["INTERVAL '-1 02:00' DAY TO MINUTE", "interval", "-1 days -02:00:00"],
      ["INTERVAL '1-2' YEAR TO MONTH", "interval", "1 year 2 mons"],
      ["array('a', NULL, '')", "text[]", '{a,NULL,""}'],
      ["array(array(1), array(2, 3))", "jsonb", "[[1], [2, 3]]"],
      ["named_struct('a', 1, 'b', array('x'))", "jsonb", '{"a": 1, "b": ["x"]}'],
      ["map('k', 1.5D)", "jsonb", '{"k": 1.5}'],
      ["NULL", "text", null],
    ];
    await write(s.sql(`SELECT ${cases.map(([sql], i) => `${sql} AS c${i}`)}`), "whole");
    for (const [i, [sql, type, text]] of cases.entries()) {
      await write(s.sql(`SELECT ${sql} AS c`), `t${i}`);
      expect(await columnsOf(`t${i}`)).toEqual([`c ${type}`]);
      expect(await db.column(`SELECT c::text FROM t${i} UNION SELECT c${i}::text FROM whole`)).toEqual([text]);
    }
  });

  it.each([
    ["binary", "int"],
    ["text", "oid"],
  ])("keeps text byte for byte in a %s COPY, and never strips a NUL", async (_, idType) => {
    const texts = ["\\N", "\\.", "a\tb", "a\r\nb", "😀", ""];
    const source = file("nul.csv", `id,note\n${[...texts, "a\0b"].map((text, i) => `${i},"${text}"\n`).join("")}7,\n`);
    await db.query(`CREATE TABLE t (id ${idType}, note text)`);
    const error = await failure(write(s.read.csv(source), "t"), "CAST_INVALID_INPUT", "nul.csv, line 9", "NUL");
    expect(error).toMatchObject({ line: 9, column: "note" });
    const report = await write(s.read.csv(source), "t", "append", { rejects: path(`nul-${idType}.jsonl`) });
    expect(report).toMatchObject({ rows: 7, rejected: 1 });
    expect(await db.column("SELECT note FROM t ORDER BY id")).toEqual([...texts, null]);
    expect(jsonLines(path(`nul-${idType}.jsonl`))).toMatchObject([{ line: 9, column: "note", raw: '6,"a\0b"' }]);
  });

  it("refuses \\u0000 bound for jsonb", async () => {
    await db.query("CREATE TABLE t (doc jsonb)");
    const source = s.read.json(file("nul.jsonl", '{"doc":{"a":1}}\n{"doc":{"a":"\\u0000"}}\n'));
    expect(await failure(write(source, "t"), "CAST_INVALID_INPUT", "NUL")).toMatchObject({ line: 2, column: "doc" });
  });

  it.each([
    ["uuid", "'{A0EEBC999C0B4EF8BB6D6BB9BD380A11}'", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"],
    ["mood", "'ok'", "'ok'"],
    ["positive", "'12'", "12"],
    ["inet", "'10.1.2.3/8'", "'10.1.2.3/8'"],
    ["json", `'{"a":  1}'`, `'{"a":  1}'`],
    ["jsonb", `'{"a":  1}'`, `'{"a":1}'`],
    ["jsonb", "named_struct('a', array(1, NULL))", `'{"a":[1,null]}'`],
    ["json", "array('x')", `'["x"]'`],
    ["int[]", "array(1L, NULL)", "'{1,NULL}'"],
    ["int[]", "slice(array(1), 1, 0)", "'{}'"],
    ["int[]", "'{1,2}'", "'{1,2}'"],
    ["int[]", "array(array(1, 2), array(3, 4))", "'{{1,2},{3,4}}'"],
    ["text[]", `array('NULL', NULL, '', 'a"b')`, `ARRAY['NULL', NULL, '', 'a"b']`],
    ["mood[]", "array('ok', 'sad')", "'{ok,sad}'"],
    ["int", "7L", "7"],
    ["smallint", "-7L", "-7"],
    ["real", "7", "7"],
    ["numeric", "7L", "7"],
    ["numeric", "0.0001", "0.0001"],
    ["numeric", "10000", "10000"],
    ["numeric", "-12345.6", "-12345.6"],
    ["numeric(10,2)", "1.005", "1.01"],
    ["numeric(10,2)", "1.005D", "1.01"],
    ["varchar(5)", "'größe'", "'größe'"],
    ["text", "12.50", "'12.50'"],
    ["boolean", "'yes'", "true"],
  ])("stores in %s what INSERT would, from %s", async (type, value, inserted) => {
    await db.query(
      `${OWN_TYPES} CREATE TABLE a (c ${type}); CREATE TABLE b (LIKE a); INSERT INTO a VALUES (${inserted})`,
    );
    await write(s.sql(`SELECT ${value} AS c`), "b");
    expect(await difference("a", "b")).toEqual([]);
  });

  it.each([
    ["mood", "'glad'", "CAST_INVALID_INPUT", "glad"],
    ["uuid", "'a0eebc99'", "CAST_INVALID_INPUT", "a0eebc99"],
    ["positive", "-3", "CHECK_CONSTRAINT_VIOLATION", "-3"],
    ["int", "2147483648L", "NUMERIC_VALUE_OUT_OF_RANGE", "2147483648"],
    ["smallint", "-32769", "NUMERIC_VALUE_OUT_OF_RANGE", "-32769"],
    ["int[]", "array(1L, 4294967297L)", "NUMERIC_VALUE_OUT_OF_RANGE", "4294967297"],
    ["bigint", "1.5D", "CAST_INVALID_INPUT", "1.5"],
    ["real", "1e300D", "NUMERIC_VALUE_OUT_OF_RANGE", "1e+300"],
    ["numeric(10,2)", "99999999.995", "NUMERIC_VALUE_OUT_OF_RANGE", "99999999.995"],
    ["varchar(5)", "'größer'", "EXCEED_LIMIT_LENGTH", "größer"],
  ])("refuses for %s the value %s", async (type, value, code, shown) => {
    await db.query(`${OWN_TYPES} CREATE TABLE t (amount ${type})`);
    await failure(write(s.sql(`SELECT ${value} AS amount`), "t"), code, "amount", shown);
  });

  it("parses a file's columns by the types of the table", async () => {
    await db.query(
      "CREATE TABLE t (zip text, n numeric, doc jsonb, tags text[], at time, flag boolean, raw bytea, day date)",
    );
    const text = `zip,n,doc,tags,at,flag,raw,day\n1.10,1.${"1".repeat(40)},"{""a"":1}","{a,b}",1:02,t,\\x00,2024-02-29\n`;
    await write(s.read.csv(file("typed.csv", text)), "t");
    expect(await db.value("SELECT t::text FROM t")).toBe(
      `(1.10,1.${"1".repeat(40)},"{""a"": 1}","{a,b}",01:02:00,t,"\\\\x00",2024-02-29)`,
    );
  });

  it("stores a file's objects as they are written, in a new table as in one that exists", async () => {
    const docs = ['{"a":1.50,"at":"2024-01-01 10:00:00","NaN":"NaN"}', '{"a":2,"b":null,"c":[NaN,-Infinity]}', "{}"];
    const text = docs.map((doc) => `{"doc":${doc},"items":[${doc}],"tags":["x"],"grid":[[1]]}\n`).join("");
    const rows = s.read.json(file("docs.jsonl", text));
    await write(rows, "fresh");
    await db.query("CREATE TABLE old (doc jsonb, items jsonb, tags text[], grid jsonb)");
    await write(rows, "old");
    expect([await columnsOf("fresh"), await difference("fresh", "old")]).toEqual([await columnsOf("old"), []]);
    expect(await db.column("SELECT doc::text FROM fresh")).toEqual([
      '{"a": 1.50, "at": "2024-01-01 10:00:00", "NaN": "NaN"}',
      '{"a": 2, "b": null, "c": ["NaN", "-Infinity"]}',
      "{}",
    ]);
    await write(rows.select("grid").limit(1), "asked", "error", { columnTypes: { grid: "int[]" } });
    expect(await db.column("TABLE asked")).toEqual([[[1]]]);
  });

  it("makes a column of objects text after all when a late value is none", async () => {
    const text = `${`{"doc":{"a":"${"x".repeat(100)}"}}\n`.repeat(20_000)}{"doc":"none"}\n`;
    await write(s.read.json(file("mixed.jsonl", text)), "t");
    expect([await columnsOf("t"), await db.count("t WHERE doc = 'none'")]).toEqual([["doc text"], 1]);
  });

  it("carries random decimals, doubles and text there and back", async () => {
    const decimal = (digits: number, scale: number) =>
      fc.integer({ min: 1, max: digits }).chain((size) =>
        fc.bigInt(1n - 10n ** BigInt(size), 10n ** BigInt(size) - 1n).map((n) => {
          const text = String(n < 0 ? -n : n).padStart(scale + 1, "0");
          return `${n < 0 ? "-" : ""}${text.slice(0, -scale)}.${text.slice(-scale)}`;
        }),
      );
    const row = fc.record({
      narrow: fc.option(decimal(18, 3)),
      wide: fc.option(decimal(38, 13)),
      real: fc.option(fc.double()),
      text: fc.option(fc.string({ unit: "binary", maxLength: 40 }).map((text) => text.replaceAll("\0", ""))),
      list: fc.option(fc.array(fc.option(fc.integer()))),
    });
    const rows = fc.sample(row, 3000).map((values) => ({ ...values }));
    const schema = {
      narrow: t.decimal(18, 3),
      wide: t.decimal(38, 13),
      real: t.double,
      text: t.string,
      list: t.array(t.int),
    };
    await write(open({ batchRows: 333 }).createDataFrame(rows, schema), "t");
    expect(await db.rows("TABLE t")).toEqual(rows);
    expect(await threaded.read.postgres(db.url, { table: "t" }).collect()).toEqual(rows);
  });

  it("refuses to hand out a date or timestamp that is infinite", async () => {
    for (const value of ["'infinity'::date", "'-infinity'::timestamp", "'infinity'::timestamptz"]) {
      const frame = read(`SELECT ${value} AS due`);
      await failure(frame.collect(), "UNREPRESENTABLE_VALUE", '"due"', "isfinite");
      await failure(write(frame.selectExpr("year(due) AS y"), "t"), "UNREPRESENTABLE_VALUE", '"due"');
    }
  });

  it("rounds a plain numeric to the scale that is read, as the server would", async () => {
    const digits = (most: number) => fc.string({ unit: fc.constantFrom(..."0045999"), maxLength: most });
    const numbers = fc.tuple(fc.constantFrom("", "-"), digits(19), digits(45)).map(([s, a, b]) => `${s}0${a}.${b}`);
    const edges = ["5e-19", "-5e-19", "-4.9e-19", "1e-500", `0.${"9".repeat(3000)}`, "9".repeat(20)];
    await db.query("CREATE TABLE t AS SELECT n, ARRAY[n] AS list FROM unnest($1::numeric[]) n", [
      [...edges, ...fc.sample(numbers, 2000)],
    ]);
    const rounded = await db.rows("SELECT round(n, 18) AS n, ARRAY[round(n, 18)::text] AS list FROM t");
    expect(await read("TABLE t").collect()).toEqual(rounded);
  });

  it.each([true, false])("sums, groups and filters the rounded numeric, with pushdown %s", async (pushdown) => {
    await db.query("CREATE TABLE t AS SELECT unnest(ARRAY[1 / 3.0, 1 / 3.0 + 1e-20, 2 / 3.0, NULL]) AS n");
    const frame = s.read.postgres(db.url, { table: "t", pushdown });
    const third = `0.${"3".repeat(18)}`;
    expect(await frame.selectExpr("sum(n) AS sum", "round(max(n), 2) AS max").first()).toEqual({
      sum: `1.${"3".repeat(18)}`,
      max: "0.67",
    });
    expect(await frame.groupBy("n").count().collect()).toHaveLength(3);
    const counts = {
      "= $": 2,
      "<> $": 1,
      "> $": 1,
      ">= $": 3,
      "< $": 0,
      "<= $": 2,
      "IN ($, 1)": 2,
      "NOT IN ($, NULL)": 0,
    };
    for (const [test, count] of Object.entries(counts)) {
      expect(await frame.filter(`n ${test.replace("$", third)}`).count(), test).toBe(count);
    }
  });

  it("keeps every digit of a numeric that is copied", async () => {
    await db.query(`CREATE TABLE t AS SELECT 1 / 3.0 AS n, 1e-25 AS tiny;
      CREATE TABLE old (n numeric, tiny float8)`);
    for (const table of ["old", "fresh"]) await write(read("TABLE t"), table);
    expect(await db.rows("TABLE fresh")).toEqual(await db.rows("TABLE t"));
    expect(await db.rows("TABLE old")).toEqual([{ n: `0.${"3".repeat(20)}`, tiny: 1e-25 }]);
  });

  it.each([
    ["SELECT n AS m FROM t WHERE n > 0 AND n * 3 < 1.5", "SELECT n FROM t WHERE id = 1"],
    [
      "SELECT n, n AS again, list FROM t WHERE size(list) = 1 ORDER BY n LIMIT 1",
      "SELECT n, n, list FROM t WHERE id = 1",
    ],
    [
      "SELECT a.n, b.n AS next FROM t a LEFT JOIN t b ON a.n < b.n",
      "SELECT a.n, b.n FROM t a LEFT JOIN t b ON a.n < b.n",
    ],
    [
      "SELECT n FROM t UNION ALL SELECT n FROM t UNION ALL SELECT NULL",
      "SELECT n FROM t UNION ALL SELECT n FROM t UNION ALL SELECT NULL",
    ],
    ["SELECT n, round(n, 2) AS short FROM t", "SELECT n, round(n, 2) FROM t"],
  ])("keeps every digit of a numeric that is looked at on its way: %s", async (query, wanted) => {
    await db.query("CREATE TABLE t AS SELECT id, id / 3.0 AS n, ARRAY[id / 3.0] AS list FROM generate_series(1, 2) id");
    s.read.postgres(db.url, { table: "t" }).createOrReplaceTempView("t");
    for (const mode of ["error", "overwrite"]) {
      await write(s.sql(query), "copy", mode);
      const rows = (from: string) => db.column(`SELECT found::text FROM (${from}) found ORDER BY 1`);
      expect(await rows("TABLE copy")).toEqual(await rows(wanted));
    }
  });

  it("refuses a numeric that no decimal holds", async () => {
    for (const value of ["1".repeat(25), `${"9".repeat(20)}.${"9".repeat(19)}`]) {
      await failure(read(`SELECT ${value}::numeric AS n`).collect(), "UNREPRESENTABLE_VALUE", '"n"', "::text");
      expect(await read(`SELECT ${value}::numeric::text AS n`).collect()).toEqual([{ n: value }]);
    }
    await failure(read("SELECT 'NaN'::numeric(5,2) AS n").collect(), "UNREPRESENTABLE_VALUE", '"n"', "NaN", "::float8");
    const floats = read("SELECT unnest('{NaN,Infinity,-Infinity}'::float8[]) AS x");
    await write(floats.selectExpr("-x AS x"), "t");
    expect(await db.column("SELECT x::text FROM t")).toEqual(["NaN", "-Infinity", "Infinity"]);
  });

  it("filters, moves and loads times of day, and keeps the end of the day", async () => {
    await db.query(`DROP TABLE IF EXISTS hours; CREATE TABLE hours (id int, closes time, breaks time(0)[]);
      INSERT INTO hours VALUES (1, '17:30:00.25', '{12:00,NULL}'), (2, '24:00', '{}'), (3, NULL, NULL)`);
    const hours = s.read.postgres(db.url, { table: "hours" });
    expect(await hours.filter("closes > '17:30:00.25'").collect()).toEqual([{ id: 2, closes: "24:00:00", breaks: [] }]);
    expect(await hours.selectExpr("min(closes) AS first").collect()).toEqual([{ first: "17:30:00.25" }]);
    await write(
      hours.filter("id = 1").selectExpr("4 AS id", "closes + INTERVAL 1 HOUR AS closes", "reverse(breaks) AS breaks"),
      "hours",
    );
    await write(s.read.csv(file("hours.csv", "id,closes\n5,9:15 PM\n")), "hours");
    expect(await db.column("SELECT h::text FROM hours h WHERE id > 3 ORDER BY id")).toEqual([
      '(4,18:30:00.25,"{NULL,12:00:00}")',
      "(5,21:15:00,)",
    ]);
  });
});
