import { setTimeout as sleep } from "node:timers/promises";
import { col, fromModule, session, t, udaf, udf, Window } from "millrace";
import { map, reduce, take } from "rxjs";
import { afterAll, describe, expect, it, vi } from "vitest";
import { scratch } from "../support/scratch.js";

const notes = [];
const s = session({ master: "local[2]", threads: "always", batchRows: 10, onNote: (text) => notes.push(text) });
afterAll(() => s.close());
const files = scratch();
const exported = (name, ...broadcasts) => fromModule(new URL("./functions.mjs", import.meta.url), name, ...broadcasts);
const values = async (frame) => (await frame.collect()).map((row) => Object.values(row)[0]);
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe("fromModule", () => {
  it("runs in the workers, and a closure on the calling thread, and explain says which", async () => {
    let calls = 0;
    const frame = s
      .range(0, 40, 1, 4)
      .select({ thread: udf(exported("thread"), t.int)() })
      .withColumn("n", udf((_) => ++calls, t.int)("thread"));
    expect(await values(frame)).not.toContain(0);
    expect(calls).toBe(40);
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    const text = await frame.explain().finally(() => log.mockRestore());
    expect(text).toMatch(/calling thread/);
    expect(text).toMatch(/workers/);
  });

  it("is given broadcast values", async () => {
    const named = (name) => udf(exported("lookUp", s.broadcast(new Map([[0, name]]))))("id");
    expect(
      await s
        .range(1)
        .select({ a: named("ash"), b: named("elm") })
        .collect(),
    ).toEqual([{ a: "ash on a worker", b: "elm on a worker" }]);
  });

  it("refuses a broadcast value that cannot be sent", () => {
    expect(() => exported("lookUp", s.broadcast({ get() {} }))).toThrow(/broadcast value cannot be sent/);
  });

  it("serves async functions, aggregates, map and mapGroups", async () => {
    expect(await values(s.range(3).select(udf(exported("later"), t.int, { concurrency: 2 })("id")))).toEqual([1, 2, 3]);
    const product = udaf(exported("product"), t.bigint);
    expect(await values(s.range(1, 11, 1, 3).agg(product("id")))).toEqual([3628800]);
    expect(await values(s.range(1, 5).select(product("id").over(Window.orderBy("id"))))).toEqual([1, 2, 6, 24]);
    expect(await s.range(30).map(exported("withThread"), "id int, thread int").filter("thread > 0").count()).toBe(30);
    const groups = s
      .range(30)
      .groupByKey((row) => row.id % 2)
      .mapGroups(exported("sizeOfGroup"), "key int, size int, thread int");
    expect(await groups.filter("thread > 0").drop("thread").orderBy("key").collect()).toEqual([
      { key: 0, size: 15 },
      { key: 1, size: 15 },
    ]);
  });

  it("loads TypeScript", async () => {
    const triple = udf(fromModule(new URL("./typed-function.ts", import.meta.url), "triple"), t.int);
    expect(await values(s.range(3).select(triple("id")))).toEqual([0, 3, 6]);
  });

  it("names the near export, and asks for a schema where it needs one", async () => {
    expect(
      (
        await failure(
          s
            .range(1)
            .select(udf(exported("thraed"))())
            .collect(),
        )
      ).message,
    ).toMatch(/Did you mean "thread"/);
    expect(() => s.range(1).map(exported("withThread"))).toThrow(/Give a schema/);
  });
});

describe("a function that throws", () => {
  function refuseSeven(id) {
    if (id === 7) throw new RangeError("Seven is not allowed.");
    return id;
  }
  const ids = () => s.read.csv(files.file("ids.csv", "id\n5\n6\n7\n8\n"));

  it.each([
    ["a UDF", () => ids().select(udf(refuseSeven, t.int)("id"))],
    ["a module's UDF", () => ids().select(udf(exported("refuseSeven"), t.int)("id"))],
    ["an async UDF", () => ids().select(udf(async (id) => refuseSeven(id), t.int)("id"))],
    ["map", () => ids().map((row) => refuseSeven(row.id), "id int")],
    ["map without a schema", () => ids().map((row) => refuseSeven(row.id))],
    ["flatMap", () => ids().flatMap((row) => [refuseSeven(row.id)], "id int")],
    ["filterRows", () => ids().filterRows((row) => refuseSeven(row.id))],
    [
      "mapPartitions",
      () =>
        ids().mapPartitions(async function* (rows) {
          for await (const row of rows) yield refuseSeven(row.id);
        }, "id int"),
    ],
  ])("keeps its stack, and names the row and its line: %s", async (_, frame) => {
    const error = await failure(frame().collect());
    expect(error).toMatchObject({ code: "FAILED_EXECUTE_UDF", line: 4 });
    expect(error.message).toMatch(/ids\.csv, line 4.*7.*Seven is not allowed/);
    expect(error.stack).toMatch(/at .*refuseSeven/);
  });

  it("names the row in foreach", async () => {
    const error = await failure(ids().foreach((row) => refuseSeven(row.id)));
    expect(error.message).toMatch(/\{ id: 7 \}.*Seven/);
    expect(error.cause).toBeInstanceOf(RangeError);
  });

  it("cannot hide a failure of its input", async () => {
    async function* forgiving(rows) {
      try {
        yield* rows;
      } catch {}
    }
    const broken = s.range(30).select(col("id").divide(col("id").minus(20)).alias("x"));
    for (const schema of ["x double", undefined]) {
      expect((await failure(broken.mapPartitions(forgiving, schema).collect())).code).toBe("DIVIDE_BY_ZERO");
    }
    expect(
      (
        await failure(
          broken.foreachPartition(async (rows) => {
            for await (const _ of forgiving(rows));
          }),
        )
      ).code,
    ).toBe("DIVIDE_BY_ZERO");
  });
});

describe("mistakes", () => {
  it.each([
    ["a comparison", (row) => row.id > 1],
    ["a test of identity", (row) => row.id === 1],
    ["a string's method", (row) => row.id.includes("1")],
  ])("a function of rows that is given to filter is sent to filterRows: %s", (_, test) => {
    expect(() => s.range(1).filter(test as never)).toThrow(/filterRows/);
  });

  it("a result of the wrong type is an error, not a null", async () => {
    expect(
      (
        await failure(
          s
            .range(1)
            .select(udf(() => "x" as never, t.int)())
            .collect(),
        )
      ).message,
    ).toMatch(/"x" does not fit the type int/);
    const late = s.range(5000).map((row) => ({ n: row.id < 4000 ? 1 : 1.5 }));
    expect((await failure(late.collect())).message).toMatch(/1\.5.*\n.*Give a schema/);
  });

  it("a partition is read with for await", async () => {
    const frame = s.range(1).mapPartitions((rows) => [...(rows as never as [])], "id int");
    expect((await failure(frame.collect())).message).toMatch(/for await/);
  });

  it("pipe does not lose a column that it was not told of", async () => {
    const adding = map(() => [{ id: 1, more: 2 }]);
    expect(
      (
        await failure(
          s
            .range(1)
            .pipe(adding as never)
            .collect(),
        )
      ).message,
    ).toMatch(/"more"/);
    expect(await s.range(1).pipe(adding, "id int, more int").collect()).toEqual([{ id: 1, more: 2 }]);
  });
});

it("bounds an async UDF's calls, and stops them when one fails", async () => {
  let [now, most, calls] = [0, 0, 0];
  async function slow(id) {
    calls++;
    most = Math.max(most, ++now);
    await sleep(id % 3);
    now--;
    if (id === 105) throw new Error("no");
    return id;
  }
  const call = udf(slow, t.int, { concurrency: 3 })("id");
  expect(await values(s.range(0, 50, 1, 5).select(call))).toEqual(Array.from({ length: 50 }, (_, i) => i));
  expect(most).toBe(3);
  calls = 0;
  await failure(s.range(100, 1000).select(call).collect());
  await sleep(20);
  expect(calls).toBeLessThan(10);
});

it.each([
  ["CASE WHEN id = 1 THEN seen(id) WHEN id > 3 THEN seen(12 DIV id) ELSE -1 END", [1, 3, 2], [-1, 1, -1, -1, 3, 2]],
  ["CASE WHEN id < 4 THEN 0 WHEN seen(id) = 5 THEN seen(id + 10) END", [4, 5, 15], [0, 0, 0, 0, null, 15]],
  ["coalesce(nullif(id, 2), seen(seen(id) + 10))", [2, 12], [0, 1, 12, 3, 4, 5]],
  ["int(id > 3 AND seen(id) = 4)", [4, 5], [0, 0, 0, 0, 1, 0]],
  ["int(id < 4 OR seen(id) = 4)", [4, 5], [1, 1, 1, 1, 1, 0]],
  ["if(turn() = 2, seen(id), 0)", [2], [0, 0, 2, 0, 0, 0]],
])("calls an async UDF only for the rows that reach it: %s", async (sql, wanted, results) => {
  const calls = [];
  let turns = 0;
  s.udf.register("seen", async (id) => calls.push(id) && id, t.int);
  s.udf.register("turn", () => turns++, t.int);
  expect(await values(s.range(0, 6, 1, 1).selectExpr(sql))).toEqual(results);
  expect(calls.sort()).toEqual(wanted.sort());
});

it("refuses a misspelt name among a function's results, and leaves out what the schema does not ask for", async () => {
  const schema = { label: t.string };
  const misspelt = s.range(1).map((row) => ({ ...row, lable: "a" }), schema);
  await expect(misspelt.collect()).rejects.toThrow(/no column "lable".*\n.*Did you mean "label"/);
  expect(await values(s.range(1).map((row) => ({ ...row, label: "a" }), schema))).toEqual(["a"]);
  expect(await values(s.range(1).map(() => ({}), schema))).toEqual([null]);
});

it("calls a function without a schema once for each row", async () => {
  let calls = 0;
  const frame = s.range(2500).map((row) => ({ id: row.id, call: ++calls }));
  expect(await frame.filter("call = id + 1").count()).toBe(2500);
  expect(calls).toBe(2500);
  expect(await frame.select("id").join(frame.select("id"), "id").count()).toBe(2500);
});

it("says so when a function without a schema gives no rows", async () => {
  expect(
    await s
      .range(5)
      .flatMap(() => [])
      .collect(),
  ).toEqual([]);
  expect(notes.at(-1)).toMatch(/flatMap gave no rows/);
});

it("stops an endless flatMap or partition at a limit, and runs its finally", async () => {
  let open = 0;
  function* endless() {
    try {
      for (open++; ; ) yield 1;
    } finally {
      open--;
    }
  }
  for (const schema of ["n int", undefined]) {
    expect(await s.range(1).flatMap(endless, schema).take(25)).toHaveLength(25);
    expect(await s.range(1).mapPartitions(endless, schema).take(25)).toHaveLength(25);
  }
  await expect.poll(() => open).toBe(0);
});

it("gives pipe all the batches as one Observable", async () => {
  const counted = s.range(0, 95, 1, 4).pipe(
    reduce((sum, batch) => sum + batch.numRows, 0),
    map((rows) => [{ rows }]),
    "rows int",
  );
  expect(await values(counted)).toEqual([95]);
  expect(await s.range(1e12).pipe(take(2)).count()).toBe(20);
});

it("tells keys apart by their values and kinds", async () => {
  const keys = [1, "1", 1n, null, Number.NaN, new Date(1), [1], { a: 1, b: [2n] }, new Uint8Array([1])];
  const seen = [];
  const groups = s.range(keys.length * 2).groupByKey((row) => structuredClone(keys[row.id % keys.length]));
  const sizes = groups.mapGroups((key, rows) => seen.push(key) && rows.length, "size int");
  expect(await values(sizes)).toEqual(keys.map(() => 2));
  expect(seen).toEqual(expect.arrayContaining(keys));
});
