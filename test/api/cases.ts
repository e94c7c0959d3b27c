// What DataFrames do, whatever runs them. Each case is a function of a session, and leaves nothing in it that matters.
import {
  array,
  avg,
  broadcast,
  callUDF,
  col,
  collectList,
  concat,
  count,
  countDistinct,
  denseRank,
  desc,
  explode,
  explodeOuter,
  expr,
  fromJson,
  grouping,
  groupingId,
  jsonTuple,
  lag,
  lit,
  max,
  min,
  nthValue,
  percentileCont,
  posexplode,
  rand,
  rank,
  round,
  rowNumber,
  type Session,
  sessionWindow,
  size,
  sortArray,
  split,
  struct,
  sum,
  t,
  toJson,
  transform,
  udaf,
  udf,
  upper,
  Window,
  when,
  window,
  year,
} from "millrace";
import { filter as filterBatches, take } from "rxjs";
import { expect } from "vitest";

const staffSchema = { id: t.int, name: t.string, team: t.string, pay: t.double, joined: t.date };

const staff = (s: Session) =>
  s.createDataFrame(
    [
      [1, "ash", "red", 10, "2020-01-31"],
      [2, "birch", "red", 30, "2021-06-01"],
      [3, "cedar", "blue", 20, "2019-12-24"],
      [4, "elm", "blue", null, null],
      [5, "fir", null, 40, "2022-02-28"],
    ],
    staffSchema,
  );

const teams = (s: Session) =>
  s.createDataFrame(
    [
      ["red", 1],
      ["blue", 2],
      ["green", 3],
    ],
    { team: t.string, floor: t.int },
  );

const gaps = (s: Session) =>
  s.createDataFrame(
    [
      [1, 1.5, "a", true],
      [2, Number.NaN, null, null],
      [null, null, "c", false],
      [null, null, null, null],
    ],
    { n: t.int, x: t.double, text: t.string, flag: t.boolean },
  );

const numbers = (s: Session, ...values: (number | null)[]) => s.createDataFrame(values, { n: t.int });

/** Rows as lists of values, in the order that they came. */
const ordered = async (frame) => (await frame.collect()).map(Object.values);
const byText = (a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);

async function expectRows(frame, rows: unknown[][]) {
  expect((await ordered(frame)).sort(byText)).toEqual([...rows].sort(byText));
}

async function expectValues(frame, values: unknown[]) {
  await expectRows(
    frame,
    values.map((value) => [value]),
  );
}

const fails = (promise, code: string, message?: RegExp) =>
  expect(promise).rejects.toMatchObject({
    code: expect.stringMatching(new RegExp(`^${code}`)),
    message: expect.stringMatching(message ?? /./),
  });

export const cases: Record<string, (s: Session) => Promise<unknown>> = {
  async "range counts by its step"(s) {
    expect(await ordered(s.range(3))).toEqual([[0], [1], [2]]);
    expect(await ordered(s.range(10, 0, -4))).toEqual([[10], [6], [2]]);
    expect(await s.range(0, 1000, 1, 7).count()).toBe(1000);
    expect(await s.range(0).collect()).toEqual([]);
  },

  async "every type comes back as it went in"(s) {
    const row = {
      flag: true,
      tiny: -128,
      small: 32767,
      int: -5,
      big: 2 ** 53 - 1,
      float: 0.5,
      double: 0.1,
      money: "-12345.60",
      text: "Zoë 🦆",
      bytes: new Uint8Array([0, 255]),
      day: "1969-12-31",
      time: new Date("2024-02-29T12:00:00.123Z"),
      list: [1, null],
      lookup: new Map([["a", 1]]),
      point: { x: 1, tags: ["p"] },
    };
    const schema =
      "flag boolean, tiny tinyint, small smallint, int int, big bigint, float float, double double, money decimal(10,2), " +
      "text string, bytes binary, day date, time timestamp, list array<int>, lookup map<string,int>, " +
      "point struct<x:int,tags:array<string>>";
    const nulls = Object.fromEntries(Object.keys(row).map((name) => [name, null]));
    const frame = s.createDataFrame([row, {}], schema);
    expect(await frame.collect()).toEqual([row, nulls]);
    expect((await frame.dtypes()).map((pair) => pair.join(" ")).join(", ")).toBe(schema);
  },

  async "types are inferred from rows"(s) {
    const frame = s.createDataFrame([
      { id: 1, x: 1, tags: [] },
      { id: 2, x: 1.5, tags: ["a"], late: true },
    ]);
    expect(await frame.dtypes()).toEqual([
      ["id", "bigint"],
      ["x", "double"],
      ["tags", "array<string>"],
      ["late", "boolean"],
    ]);
    expect(await s.createDataFrame([[1, "a"]], ["n", "text"]).collect()).toEqual([{ n: 1, text: "a" }]);
    expect(await s.createDataFrame(["a"]).collect()).toEqual([{ value: "a" }]);
  },

  async "a bigint past 2^53 is an error unless bigints are asked for"(s) {
    const frame = s.createDataFrame([2n ** 60n], { id: t.bigint });
    await fails(frame.collect(), "UNSAFE_INTEGER", /bigints: true/);
    expect(await frame.collect({ bigints: true })).toEqual([{ id: 2n ** 60n }]);
  },

  async "select takes names, columns, objects and callbacks"(s) {
    const first = staff(s).filter("id = 1");
    expect(
      await first.select("id", [col("NAME")], { twice: (c) => c.pay.multiply(2) }, (c) => upper(c.team)).collect(),
    ).toEqual([{ id: 1, NAME: "ash", twice: 20, "upper(team)": "RED" }]);
    expect(await first.select("*").columns()).toEqual(Object.keys(staffSchema));
    expect(await first.selectExpr("id + 1 AS next", "year(joined)").collect()).toEqual([
      { next: 2, "year(joined)": 2020 },
    ]);
    expect(await first.select(expr("pay / 4").alias("part")).collect()).toEqual([{ part: 2.5 }]);
  },

  async "withColumn adds at the end, or replaces in place"(s) {
    const frame = staff(s)
      .withColumn("id", (c) => c.id.plus(10))
      .withColumns({ label: concat("name", lit("!")), one: lit(1) });
    expect(await frame.columns()).toEqual([...Object.keys(staffSchema), "label", "one"]);
    expect(await frame.orderBy("id").first()).toMatchObject({ id: 11, label: "ash!", one: 1 });
  },

  async "columns are dropped, renamed and cast"(s) {
    const frame = staff(s).drop("joined", col("team")).rename({ name: "tree" }).withColumnRenamed("pay", "wage");
    expect(await frame.cast({ id: t.string, wage: "decimal(5,1)" }).orderBy("id").first()).toEqual({
      id: "1",
      tree: "ash",
      wage: "10.0",
    });
    expect(await frame.toDF("a", "b", "c").columns()).toEqual(["a", "b", "c"]);
    expect(await frame.drop("absent" as never).columns()).toEqual(["id", "tree", "wage"]);
  },

  async "withSchema checks, converts and orders the columns"(s) {
    const loose = s.createDataFrame([{ day: "2024-05-01", id: 7, extra: "x" }]);
    expect(await loose.withSchema({ id: t.int, day: t.date }).dtypes()).toEqual([
      ["id", "int"],
      ["day", "date"],
    ]);
    await fails(loose.withSchema({ idd: t.int }).collect(), "UNRESOLVED_COLUMN", /Did you mean "id"/);
    await fails(
      loose.withSchema({ extra: t.double }).collect(),
      "INVALID_COLUMN_OR_FIELD_DATA_TYPE",
      /"extra" is string/,
    );
  },

  async "filter takes columns, SQL and callbacks, and drops nulls"(s) {
    const ids = (condition) => staff(s).filter(condition).select("id");
    await expectValues(ids(col("pay").gt(20)), [2, 5]);
    await expectValues(ids("team <> 'red'"), [3, 4]);
    await expectValues(
      ids((c) => c.joined.between("2020-01-01", "2021-12-31").and(c.name.like("%sh"))),
      [1],
    );
    await expectValues(
      ids((c) => c.team.isin("blue", "green").or(c.team.isNull())),
      [3, 4, 5],
    );
    await expectValues(
      ids((c) => c.team.eqNullSafe(null)),
      [5],
    );
  },

  async "when and otherwise choose the first branch that holds"(s) {
    const band = when(col("pay").lt(15), "low").when(col("pay").lt(35), "mid");
    expect(await ordered(staff(s).orderBy("id").select(band, band.otherwise("other")).toDF("a", "b"))).toEqual([
      ["low", "low"],
      ["mid", "mid"],
      ["mid", "mid"],
      [null, "other"],
      [null, "other"],
    ]);
  },

  async "errors have Spark's codes"(s) {
    await fails(
      staff(s)
        .select("nmae" as never)
        .collect(),
      "UNRESOLVED_COLUMN",
      /name/,
    );
    await fails(staff(s).select(col("id").divide(0)).collect(), "DIVIDE_BY_ZERO");
    await fails(staff(s).select(col("name").cast(t.int)).collect(), "CAST_INVALID_INPUT");
    await fails(staff(s).groupBy("team").agg(col("pay")).collect(), "MISSING_AGGREGATION");
    await fails(staff(s).union(teams(s)).collect(), "NUM_COLUMNS_MISMATCH");
    await expectValues(staff(s).limit(1).select(col("name").tryCast(t.int)), [null]);
  },

  async "orderBy places nulls as Spark does, and may use a column that was left out"(s) {
    const ids = async (frame) => (await frame.collect()).map((row) => row.id);
    expect(await ids(staff(s).orderBy("pay"))).toEqual([4, 1, 3, 2, 5]);
    expect(await ids(staff(s).orderBy(desc("pay")))).toEqual([5, 2, 3, 1, 4]);
    expect(await ids(staff(s).sort((c) => [c.team.ascNullsLast(), c.id.desc()]))).toEqual([4, 3, 2, 1, 5]);
    expect(await ids(staff(s).select("id").orderBy(col("joined")))).toEqual([4, 3, 1, 2, 5]);
    expect(await ids(staff(s).orderBy("id").offset(1).limit(2))).toEqual([2, 3]);
    await expectValues(staff(s).select("id").filter(col("pay").gt(35)), [5]);
  },

  async "groups are sorted by an aggregate that is written again"(s) {
    const totals = staff(s).groupBy("team").agg(sum("pay"), count().alias("n"));
    expect(await ordered(totals.orderBy(sum("pay"), "n"))).toEqual([
      ["blue", 20, 2],
      [null, 40, 1],
      ["red", 40, 2],
    ]);
  },

  async "groups are filtered and sorted by a key or an aggregate that is written again"(s) {
    const people = staff(s);
    const years = people.groupBy(year("joined")).count();
    await expectRows(years.filter(year("joined").gt(2021)), [[2022, 1]]);
    expect(await ordered(years.orderBy(year("joined").desc()).limit(1))).toEqual([[2022, 1]]);
    const sizes = people.groupBy("team").count();
    await expectRows(sizes.filter(max("pay").lt(25)), [["blue", 2]]);
    expect(await ordered(sizes.orderBy(min(people.col("pay"))).limit(1))).toEqual([["red", 2]]);
  },

  async "a struct's fields are added, replaced and dropped"(s) {
    const nested = s.sql(
      "SELECT if(id = 0, named_struct('a', 1, 'b', named_struct('c', 2, 'd', 3)), NULL) AS v FROM range(2)",
    );
    const changed = col("v").withField("A", "x").withField("b.e", 4).dropFields("b.c", "none");
    await expectValues(nested.select(changed), [{ A: "x", b: { d: 3, e: 4 } }, null]);
    await expect(nested.select(col("v").dropFields("a", "b")).collect()).rejects.toThrow(/no field/);
    await expect(nested.select(col("v").withField("bb.c", 1)).collect()).rejects.toThrow(/no field "bb"/);
  },

  async "unionByName matches the fields of structs by name too"(s) {
    const one = staff(s).filter("id = 1");
    const [left, right] = [struct("name", "team"), struct("team", "name", "id")].map((v) =>
      one.select({ v: array(v) }),
    );
    const person = { name: "ash", team: "red" };
    await expectValues(left.unionByName(right, true), [[{ ...person, id: null }], [{ ...person, id: 1 }]]);
    await expect(left.unionByName(right).collect()).rejects.toThrow(/no column "id"/);
  },

  async "the JSON functions take schemas and options as objects"(s) {
    const json = s.createDataFrame([{ body: '{"a b":1,"day":"31.01.2024"}' }]);
    const parsed = fromJson("body", { "a b": t.int, day: t.date, more: t.int }, { dateFormat: "dd.MM.yyyy" });
    await expectValues(json.select(toJson(parsed, { ignoreNullFields: false })), [
      '{"a b":1,"day":"2024-01-31","more":null}',
    ]);
    await expectRows(json.select(jsonTuple("body", "a b", "day")), [["1", "31.01.2024"]]);
  },

  async "percentileCont takes its order from the column, and nthValue may skip nulls"(s) {
    await expectRows(staff(s).agg(percentileCont("pay", 0.25), percentileCont(desc("pay"), 0.25)), [[17.5, 32.5]]);
    const all = Window.orderBy("id").rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing);
    await expectValues(
      staff(s)
        .select(nthValue("pay", 4, true).over(all))
        .distinct(),
      [40],
    );
  },

  async "rand() gives the same numbers in each action"(s) {
    const drawn = s.range(5).select(rand());
    expect(await drawn.collect()).toEqual(await drawn.collect());
    expect(await drawn.collect()).not.toEqual(await s.range(5).select(rand()).collect());
  },

  async "a copy of a column is a column of its own"(s) {
    const one = staff(s).filter("id = 1");
    const twice = one.select(col("team").alias("copy"), "team");
    expect(await twice.drop(one.col("team")).collect()).toEqual([{ copy: "red" }]);
    await expectRows(twice.rollup("team", "copy").count(), [
      ["red", "red", 1],
      ["red", null, 1],
      [null, null, 1],
    ]);
  },

  async "distinct and dropDuplicates"(s) {
    await expectValues(staff(s).select("team").distinct(), ["red", "blue", null]);
    await expectValues(staff(s).dropDuplicates("team").select("team"), ["red", "blue", null]);
  },

  async "set operations count repeats as Spark does"(s) {
    const [a, b] = [numbers(s, 1, 1, 1, 2, null), numbers(s, 1, 1, 3, null)];
    await expectValues(a.union(b), [1, 1, 1, 2, null, 1, 1, 3, null]);
    await expectValues(a.intersect(b), [1, null]);
    await expectValues(a.intersectAll(b), [1, 1, null]);
    await expectValues(a.except(b), [2]);
    await expectValues(a.exceptAll(b), [1, 2]);
  },

  async "unionByName matches names, and can fill what is missing"(s) {
    const [a, b] = [s.createDataFrame([{ x: 1, y: "a" }]), s.createDataFrame([{ y: "b", x: 2, z: true }])];
    await expectRows(a.unionByName(b.drop("z")), [
      [1, "a"],
      [2, "b"],
    ]);
    await expectRows(a.unionByName(b, { allowMissingColumns: true }), [
      [1, "a", null],
      [2, "b", true],
    ]);
    await expect(a.unionByName(b).collect()).rejects.toThrow();
  },

  async "a sample has about its share, and a seed repeats it"(s) {
    const sample = s.range(0, 2000, 1, 2).sample(0.25, 7);
    const rows = await sample.collect();
    expect(Math.abs(rows.length - 500)).toBeLessThan(100);
    expect(await sample.collect()).toEqual(rows);
    expect(await s.range(200).sample({ fraction: 3, withReplacement: true, seed: 1 }).count()).toBeGreaterThan(450);
  },

  async "na.fill fills the columns of the value's kind"(s) {
    await expectRows(gaps(s).na.fill(0.9).select("n", "x", "text"), [
      [1, 1.5, "a"],
      [2, 0.9, null],
      [0, 0.9, "c"],
      [0, 0.9, null],
    ]);
    await expectValues(gaps(s).na.fill("?", ["text"]).select("text"), ["a", "?", "c", "?"]);
    await expectRows(gaps(s).na.fill({ n: -1, flag: false }).select("n", "flag"), [
      [1, true],
      [2, false],
      [-1, false],
      [-1, false],
    ]);
    await fails(
      gaps(s)
        .na.fill(0, ["m" as never])
        .collect(),
      "UNRESOLVED_COLUMN",
    );
  },

  async "na.fill leaves the other columns their table"(s) {
    await expectValues(gaps(s).alias("g").na.fill(0).select("g.text"), ["a", null, "c", null]);
  },

  async "na.drop counts NaN as missing"(s) {
    const counts = [
      gaps(s).na.drop(),
      gaps(s).na.drop("all"),
      gaps(s).na.drop(2),
      gaps(s).na.drop(["x"]),
      gaps(s).na.drop({ subset: "text" }),
    ];
    expect(await Promise.all(counts.map((frame) => frame.count()))).toEqual([1, 3, 2, 1, 2]);
  },

  async "na.replace changes values, and keeps the columns' types"(s) {
    await expectValues(gaps(s).na.replace({ a: "A", c: null }).select("text"), ["A", null, null, null]);
    await expectRows(gaps(s).na.replace([1, Number.NaN], [7, 8]).select("n", "x"), [
      [7, 1.5],
      [2, 8],
      [null, null],
      [null, null],
    ]);
  },

  async "groupBy aggregates under given names or Spark's"(s) {
    const groups = staff(s).groupBy("team");
    await expectRows(groups.agg({ mean: (c) => avg(c.pay), names: sortArray(collectList("name")) }), [
      ["red", 20, ["ash", "birch"]],
      ["blue", 20, ["cedar", "elm"]],
      [null, 40, ["fir"]],
    ]);
    expect(await groups.agg(min("pay"), countDistinct("name")).columns()).toEqual([
      "team",
      "min(pay)",
      "count(DISTINCT name)",
    ]);
    expect(await groups.agg({ pay: "max" }).columns()).toEqual(["team", "max(pay)"]);
    expect(await groups.sum().columns()).toEqual(["team", "sum(id)", "sum(pay)"]);
    await expectRows(groups.count(), [
      ["red", 2],
      ["blue", 2],
      [null, 1],
    ]);
    await expectRows(
      staff(s)
        .groupBy({ odd: (c) => c.id.mod(2) })
        .max("id"),
      [
        [1, 5],
        [0, 4],
      ],
    );
  },

  async "agg gives one row, even of no rows"(s) {
    expect(
      await staff(s)
        .agg({ n: count("pay"), top: max("joined") })
        .collect(),
    ).toEqual([{ n: 4, top: "2022-02-28" }]);
    await expectRows(staff(s).filter("false").agg(count(), sum("pay")), [[0, null]]);
    await expectRows(staff(s).filter("false").groupBy().count(), [[0]]);
  },

  async "rollup and cube add the totals"(s) {
    const pairs = s.createDataFrame(
      [
        ["a", 1],
        ["a", 2],
        ["b", 1],
      ],
      "k string, n int",
    );
    const rollup = [
      ["a", 1, 1],
      ["a", 2, 1],
      ["b", 1, 1],
      ["a", null, 2],
      ["b", null, 1],
      [null, null, 3],
    ];
    await expectRows(pairs.rollup("k", "n").count(), rollup);
    await expectRows(pairs.cube("k", "n").count(), [...rollup, [null, 1, 2], [null, 2, 1]]);
  },

  async "grouping marks the totals, and window groups by time"(s) {
    await expectRows(teams(s).filter("floor = 1").rollup("team").agg(grouping("team"), groupingId()), [
      ["red", 0, 0],
      [null, 1, 1],
    ]);
    const at = (minute) => new Date(Date.UTC(2024, 0, 1, 0, minute));
    const times = s.createDataFrame([1, 4, 12].map(at), { time: t.timestamp });
    await expectRows(times.groupBy(window("time", "10 minutes")).count().select("window.start", "count"), [
      [at(0), 2],
      [at(10), 1],
    ]);
    await expectRows(times.groupBy(sessionWindow("time", "5 minutes")).count().select("session_window.end", "count"), [
      [at(9), 2],
      [at(17), 1],
    ]);
  },

  async "pivot takes its values or finds them, and unpivot turns it back"(s) {
    const groups = staff(s).groupBy({ odd: (c) => c.id.mod(2) });
    const found = groups.pivot("team").sum("pay");
    expect(await found.columns()).toEqual(["odd", "null", "blue", "red"]);
    await expectRows(found, [
      [1, 40, 20, 10],
      [0, null, null, 30],
    ]);
    const given = groups.pivot("team", ["red", "green"]).agg(max("id"));
    await expectRows(given, [
      [1, 1, null],
      [0, 2, null],
    ]);
    const long = [
      [1, "red", 1],
      [1, "green", null],
      [0, "red", 2],
      [0, "green", null],
    ];
    await expectRows(given.unpivot("odd", ["red", "green"], "team", "id"), long);
    await expectRows(given.unpivot("odd", null, "team", "id"), long);
  },

  async "every kind of join by a shared name"(s) {
    const join = (how) => staff(s).select("id", "team").join(teams(s), "team", how);
    const inner = [
      ["red", 1, 1],
      ["red", 2, 1],
      ["blue", 3, 2],
      ["blue", 4, 2],
    ];
    await expectRows(join("inner"), inner);
    await expectRows(join("left_outer"), [...inner, [null, 5, null]]);
    await expectRows(join("right"), [...inner, ["green", null, 3]]);
    await expectRows(join("full"), [...inner, [null, 5, null], ["green", null, 3]]);
    await expectValues(join("semi").select("id"), [1, 2, 3, 4]);
    await expectValues(join("anti").select("id"), [5]);
    expect(
      await staff(s)
        .crossJoin(broadcast(teams(s)))
        .count(),
    ).toBe(15);
  },

  async "df.col tells the sides of a join apart"(s) {
    const [people, places] = [staff(s), teams(s)];
    const joined = people.filter("id > 3").join(places, people.col("team").equalTo(places.col("team")), "full");
    await expectRows(joined.select(people.col("id"), places.col("team")), [
      [4, "blue"],
      [5, null],
      [null, "red"],
      [null, "green"],
    ]);
    expect(await joined.drop(places.col("team")).columns()).toEqual([...Object.keys(staffSchema), "floor"]);
    expect(await joined.select(places.col("*")).columns()).toEqual(["team", "floor"]);
    await fails(joined.select("team").collect(), "AMBIGUOUS_REFERENCE");
    expect(await joined.filter("id = 4").first()).toMatchObject({ team: "blue", team_1: "blue" });
  },

  async "a DataFrame joins itself by aliases, or by a callback"(s) {
    const people = staff(s);
    const byAlias = people.alias("a").join(people.alias("b"), expr("a.team = b.team AND a.id < b.id"));
    await expectRows(byAlias.select("a.name", "b.name"), [
      ["ash", "birch"],
      ["cedar", "elm"],
    ]);
    const ids = people.select("id");
    await expectRows(
      ids.join(ids, (a, b) => a.id.plus(3).equalTo(b.id)),
      [
        [1, 4],
        [2, 5],
      ],
    );
  },

  async "window functions rank, look back and add up"(s) {
    const byPay = Window.partitionBy("team").orderBy(desc("pay"));
    const byId = Window.orderBy("id");
    const frame = staff(s).select(
      "id",
      rowNumber().over(byPay),
      rank().over(Window.orderBy("team")),
      denseRank().over(Window.orderBy("team")),
      lag("name").over(byId),
      sum("pay").over(byId.rowsBetween(-1, Window.currentRow)),
      count().over(),
    );
    await expectRows(frame.toDF("a", "b", "c", "d", "e", "f", "g").selectExpr("*"), [
      [1, 2, 4, 3, null, 10, 5],
      [2, 1, 4, 3, "ash", 40, 5],
      [3, 1, 2, 2, "birch", 50, 5],
      [4, 2, 2, 2, "cedar", 20, 5],
      [5, 1, 1, 1, "elm", 40, 5],
    ]);
    await expectValues(staff(s).withColumn("n", rowNumber().over(byPay)).filter("n = 2").select("id"), [1, 4]);
  },

  async "explode and its kin make rows"(s) {
    const lists = s.createDataFrame(
      [
        [1, ["a", "b"]],
        [2, []],
      ],
      { id: t.int, tags: t.array(t.string) },
    );
    await expectRows(lists.withColumn("tags", explode("tags")), [
      [1, "a"],
      [1, "b"],
    ]);
    await expectRows(lists.select("id", explodeOuter("tags")), [
      [1, "a"],
      [1, "b"],
      [2, null],
    ]);
    expect(await lists.select(posexplode("tags")).orderBy(col("pos")).collect()).toEqual([
      { pos: 0, col: "a" },
      { pos: 1, col: "b" },
    ]);
  },

  async "structs, arrays and lambdas"(s) {
    const frame = staff(s)
      .filter("id = 1")
      .select({ who: struct("id", { tree: "name" }), parts: split(lit("a,b"), ",") });
    const parts = col("parts");
    await expectRows(
      frame.select(
        "who.tree",
        col("who").getField("id"),
        parts.getItem(1),
        size(parts),
        transform(parts, (x) => upper(x)),
      ),
      [["ash", 1, "b", 2, ["A", "B"]]],
    );
    expect(await frame.select("who.*").collect()).toEqual([{ id: 1, tree: "ash" }]);
  },

  async "describe and summary give statistics as text"(s) {
    const frame = s.createDataFrame(
      [
        [1, "a", true],
        [2, "b", true],
        [3, null, false],
      ],
      "n int, text string, flag boolean",
    );
    expect(await ordered(frame.describe())).toEqual([
      ["count", "3", "2"],
      ["mean", "2.0", null],
      ["stddev", "1.0", null],
      ["min", "1", "a"],
      ["max", "3", "b"],
    ]);
    expect(await frame.select("n").summary("50%", "count_distinct").collect()).toEqual([
      { summary: "50%", n: "2" },
      { summary: "count_distinct", n: "3" },
    ]);
  },

  async "repartition and coalesce keep every row"(s) {
    const total = (frame) => ordered(frame.agg(count(), sum("id")));
    for (const frame of [
      s.range(100).repartition(7),
      s.range(100).repartition(3, col("id").mod(5)),
      s.range(0, 100, 1, 9).coalesce(2),
    ]) {
      expect(await total(frame)).toEqual([[100, 4950]]);
    }
    expect(await ordered(numbers(s, 3, 1, 2).repartition(1).sortWithinPartitions("n"))).toEqual([[1], [2], [3]]);
  },

  async "actions give rows in many forms"(s) {
    const frame = s.range(5);
    const all = await frame.collect();
    expect([await frame.first(), await frame.head(), await frame.limit(0).first()]).toEqual([
      { id: 0 },
      { id: 0 },
      undefined,
    ]);
    expect([await frame.take(2), await frame.tail(2)]).toEqual([all.slice(0, 2), all.slice(3)]);
    expect([await frame.isEmpty(), await frame.filter("id < 0").isEmpty()]).toEqual([false, true]);
    const [pulled, called, pushed] = [[], [], []];
    for await (const row of frame.rows()) pulled.push(row);
    await frame.foreach(async (row) => called.push(row));
    await frame.toObservable().forEach((row) => void pushed.push(row));
    expect([pulled, called, pushed]).toEqual([all, all, all]);
    expect(await frame.reduce((a, b) => ({ id: a.id + b.id }))).toEqual({ id: 10 });
    expect(await frame.reduce((text, row) => text + row.id, "")).toBe("01234");
  },

  async "Arrow goes out and comes back in"(s) {
    const table = await staff(s).toArrow();
    expect(table.schema.fields.map(({ name }) => name)).toEqual(Object.keys(staffSchema));
    expect(await s.from(table).collect()).toEqual(await staff(s).collect());
    expect(await s.from(staff(s).batches()).collect()).toEqual(await staff(s).collect());
    expect((await staff(s).limit(0).toArrow()).numCols).toBe(5);
  },

  async "views and parameters reach SQL"(s) {
    staff(s).createOrReplaceTempView("Staff");
    await expectValues(
      s.sql("SELECT name FROM staff WHERE pay > :floor AND team = :team", { floor: 10, team: "red" }),
      ["birch"],
    );
    await expectValues(s.sql("SELECT count(*) FROM staff WHERE name = ?", ["' OR 1 = 1 --"]), [0]);
    expect(
      await s.sql("CREATE OR REPLACE TEMP VIEW paid AS SELECT * FROM staff WHERE pay IS NOT NULL").collect(),
    ).toEqual([]);
    expect(await s.table("paid").select("paid.id").count()).toBe(4);
    expect(await s.catalog.listColumns("paid")).toContainEqual({ name: "pay", dataType: "double" });
    expect(() => staff(s).createTempView("PAID")).toThrow(/already exists/);
    expect([s.catalog.dropTempView("paid"), s.catalog.dropTempView("staff"), s.catalog.tableExists("paid")]).toEqual([
      true,
      true,
      false,
    ]);
    await fails(s.sql("SELECT * FROM paid").collect(), "TABLE_OR_VIEW_NOT_FOUND");
  },

  async "a cached DataFrame gives the same rows, before and after unpersist"(s) {
    const frame = staff(s)
      .select("id", { third: (c) => round(c.pay.divide(3), 1) })
      .cache();
    const rows = await ordered(frame);
    await expectRows(frame, rows);
    expect(await frame.join(frame.select("id"), "id").count()).toBe(5);
    await expectRows(frame.unpersist(), rows);
  },

  async "names with quotes, dots or JavaScript stay names"(s) {
    const names = [
      'a"b',
      "it's; DROP TABLE x",
      `\${process.exit(1)}`,
      "*/ throw 1 /*",
      "__proto__",
      "line\nbreak",
      "a.b",
      "back`tick",
      "\\",
    ];
    const quotedName = (name) => `\`${name.replaceAll("`", "``")}\``;
    const frame = s.createDataFrame([names.map((_, i) => i)], names);
    const next = names.reduce((sofar, name) => sofar.withColumn(name, col(quotedName(name)).plus(1)), frame);
    const row = await next.na.fill(0).groupBy(names.map(quotedName)).count().drop("count").first();
    expect(Object.entries(row)).toEqual(names.map((name, i) => [name, i + 1]));
  },

  async "a UDF is called from the API, by name and from SQL"(s) {
    const shout = s.udf.register("shout", (text) => text && `${text.toUpperCase()}!`, t.string);
    const frame = staff(s).filter("id >= 4");
    await expectRows(frame.select(shout("team"), callUDF("shout", "name"), expr("SHOUT('x')")), [
      ["BLUE!", "ELM!", "X!"],
      [null, "FIR!", "X!"],
    ]);
    const initial = udf((name) => name[0]);
    await expectValues(staff(s).filter(initial("name").lt("c")).orderBy(initial("name")).select("id"), [1, 2]);
  },

  async "an async UDF keeps the order of the rows"(s) {
    const slow = udf(async (id) => new Promise((resolve) => setTimeout(resolve, 5 - id, id * 2)), t.int);
    expect(await ordered(s.range(5).select(slow("id").plus(1)))).toEqual([[1], [3], [5], [7], [9]]);
  },

  async "a user's aggregate runs in agg"(s) {
    const longest = udaf(
      { zero: () => 0, add: (most, text) => Math.max(most, text.length), merge: Math.max, finish: (most) => most },
      t.int,
    );
    await expectRows(staff(s).groupBy("team").agg(longest("name")), [
      ["red", 5],
      ["blue", 5],
      [null, 3],
    ]);
  },

  async "map, flatMap and filterRows, with a schema and without"(s) {
    const kept = staff(s).filterRows((row) => row.team === "red");
    const inferred = kept.map((row) => ({ ...row, letters: row.name.length })).select("id", "joined", "letters");
    expect(await inferred.dtypes()).toEqual([
      ["id", "int"],
      ["joined", "date"],
      ["letters", "bigint"],
    ]);
    await expectRows(inferred, [
      [1, "2020-01-31", 3],
      [2, "2021-06-01", 5],
    ]);
    await expectValues(
      kept.map(async (row) => ({ half: row.pay / 2 }), { half: t.double }),
      [5, 15],
    );
    await expectValues(kept.flatMap((row) => [...row.name]).filter("value = 'h'"), ["h", "h"]);
    await expectValues(
      kept.flatMap(function* (row) {
        for (let i = 0; i < row.id; i++) yield i;
      }, "i int"),
      [0, 0, 1],
    );
  },

  async "mapPartitions and foreachPartition see every row once"(s) {
    async function* total(rows) {
      let sum = 0;
      for await (const row of rows) sum += row.id;
      yield { sum };
    }
    const frame = s.range(0, 100, 1, 4);
    await expectValues(frame.mapPartitions(total).agg(sum("sum")), [4950]);
    await expectValues(frame.mapPartitions(total, "sum int").agg(sum("sum")), [4950]);
    let seen = 0;
    await frame.foreachPartition(async (rows) => {
      for await (const row of rows) seen += row.id;
    });
    expect(seen).toBe(4950);
  },

  async "mapBatches and pipe work on Arrow batches"(s) {
    await expectValues(
      staff(s).mapBatches((batch) => batch.select(["id"])),
      [1, 2, 3, 4, 5],
    );
    await expectValues(
      staff(s)
        .mapBatches((batch) => [{ rows: batch.numRows }], "rows int")
        .agg(sum("rows")),
      [5],
    );
    expect(
      await staff(s)
        .pipe(
          filterBatches((batch) => batch.numRows > 0),
          take(1000),
        )
        .collect(),
    ).toEqual(await staff(s).collect());
  },

  async "groupByKey maps and reduces groups"(s) {
    const groups = staff(s).groupByKey((row) => ({ odd: row.id % 2 === 1 }));
    const describe = (key, rows) => ({
      odd: key.odd,
      names: rows
        .map((row) => row.name)
        .sort()
        .join(),
    });
    const described = [
      [true, "ash,cedar,fir"],
      [false, "birch,elm"],
    ];
    await expectRows(groups.mapGroups(describe), described);
    await expectRows(groups.mapGroups(describe, "odd boolean, names string"), described);
    await expectValues(
      groups.flatMapGroups((_, rows) => rows.map(() => rows.length)),
      [3, 3, 3, 2, 2],
    );
    await expectRows(groups.reduceGroups((a, b) => (a.id > b.id ? a : b)).select("name", "joined"), [
      ["fir", "2022-02-28"],
      ["elm", null],
    ]);
  },
};
