import { setTimeout as sleep } from "node:timers/promises";
import { col, session, t, udf } from "millrace";
import { firstValueFrom, NEVER } from "rxjs";
import { afterAll, describe, expect, it, vi } from "vitest";
import { startNode } from "../support/cli.js";

const s = session({ master: "local[2]" });
afterAll(() => s.close());

async function printed(print) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  try {
    await print();
    return log.mock.calls.join("\n");
  } finally {
    log.mockRestore();
  }
}

describe("printing", () => {
  const frame = s.createDataFrame(
    [
      [1, "a very long text that is cut", [1.5]],
      [2, "\u001b[2J日本", null],
      [3, null, []],
    ],
    "id int, text string, list array<double>",
  );

  it("shows a table as Spark does, with wide and control characters in hand", async () => {
    expect((await printed(() => frame.show(2))).split("\n")).toEqual([
      "+---+--------------------+-----+",
      "| id|                text| list|",
      "+---+--------------------+-----+",
      "|  1|a very long text ...|[1.5]|",
      "|  2|       \\u001b[2J日本| NULL|",
      "+---+--------------------+-----+",
      "only showing top 2 rows",
    ]);
    expect(await printed(() => frame.show(5, false))).toContain("|a very long text that is cut|");
    expect(await printed(() => frame.show({ vertical: true }))).toContain("-RECORD 2");
  });

  it("prints the schema as a tree", async () => {
    expect(await printed(() => frame.select("list").printSchema())).toBe(
      "root\n |-- list: array (nullable = true)\n |    |-- element: double (containsNull = true)",
    );
  });

  it("explains the plan below a function that has no schema", async () => {
    const text = await printed(() =>
      frame
        .filter("id > 1")
        .map((row) => row.id)
        .explain(),
    );
    expect(text).toMatch(/closure on the calling thread[\s\S]*id > 1/);
  });
});

describe("cancelling", () => {
  const endless = () => s.range(1e14).filter(col("id").mod(7).equalTo(9));

  it.each([
    ["count", (options) => endless().count(options)],
    ["collect", (options) => endless().collect(options)],
    ["rows", (options) => endless().rows(options).next()],
    ["a pivot's search for values", (options) => endless().groupBy().pivot("id").count().collect(options)],
    [
      "a map without a schema",
      (options) =>
        endless()
          .map((row) => row)
          .collect(options),
    ],
    ["a source that is silent", (options) => s.from(NEVER).collect(options)],
    [
      "a UDF that never answers",
      (options) =>
        s
          .range(1)
          .select(udf(async () => new Promise<never>(() => {}))())
          .collect(options),
    ],
    ["foreach", (options) => s.range(5000).foreach(() => sleep(1), options)],
  ])("ends %s, and the session goes on", async (_, action) => {
    await expect(action({ signal: AbortSignal.timeout(30) })).rejects.toMatchObject({ code: "CANCELLED" });
    expect(await s.range(3).count()).toBe(3);
  });

  it("ends the job when a loop is left or an Observable unsubscribed", async () => {
    let running = 0;
    const watch = s.events.subscribe(
      ({ kind }) => (running += Number(kind === "jobStart") - Number(kind === "jobEnd")),
    );
    for await (const _ of s.range(1e14).batches()) break;
    expect(await firstValueFrom(s.range(1e14).toObservable())).toEqual({ id: 0 });
    await expect.poll(() => running).toBe(0);
    watch.unsubscribe();
  });

  it("is what closing does to running jobs, and a closed session runs no more", async () => {
    const own = session();
    const running = expect(own.range(1e14).filter("id % 7 = 9").count()).rejects.toMatchObject({ code: "CANCELLED" });
    await sleep(20);
    await own.close();
    await running;
    await expect(own.range(1).collect()).rejects.toMatchObject({ code: "SESSION_CLOSED" });
  });
});

it("computes a cached DataFrame or view once", async () => {
  let calls = 0;
  const frame = s.range(4).select({ n: udf((_) => ++calls, t.int)("id") });
  frame.createOrReplaceTempView("counted");
  frame.cache();
  await frame.collect();
  await s.sql("SELECT sum(n) FROM counted").collect();
  expect([calls, s.catalog.isCached("counted")]).toEqual([4, true]);
  s.catalog.clearCache();
  await frame.collect();
  expect(calls).toBe(8);
  s.catalog.cacheTable("counted");
  for (const _ of [1, 2]) await s.table("counted").collect();
  expect(calls).toBe(12);
});

it("runs SQL's statements about views and plans", async () => {
  s.sql("CREATE TEMP VIEW v AS SELECT 1 AS one");
  expect(await s.sql("DESCRIBE v").collect()).toEqual([{ col_name: "one", data_type: "int", comment: null }]);
  expect((await s.sql("EXPLAIN SELECT * FROM v").first()).plan).toContain("Optimized plan");
  s.sql("DROP VIEW v");
  expect(() => s.sql("DROP VIEW v")).toThrow(/no view "v"/);
  expect(await s.sql("DROP VIEW IF EXISTS v").collect()).toEqual([]);
});

it.each([
  [() => session({ memorylimit: "1GB" } as never), /Did you mean "memoryLimit"/],
  [() => s.range(1).limit(-1), /whole number/],
  [() => s.range(0, 5, 0), /step/],
  [() => s.range(1).join(s.range(1), "id", "lefft" as never), /Did you mean "left"/],
  [() => s.range(1).union([] as never), /must be a DataFrame/],
  [() => s.range(1).withColumn("a", 1 as never), /lit\(value\)/],
  [() => s.range(1).withColumn("a", "id" as never), /col\("id"\)/],
  [() => s.range(1).sample(2), /from 0 to 1/],
  [() => s.range(1).write.mode("replace" as never), /"overwrite"/],
  [() => s.createDataFrame([]), /Give a schema/],
  [() => s.createDataFrame([{ a: 1 }, { a: "x" }]), /Column "a"/],
  [() => s.createDataFrame([{ a: 1.5 }], "a int"), /1\.5 does not fit the type int/],
  [() => s.from(5 as never), /iterable/],
])("refuses a wrong argument at once: %s", (call, message) => {
  expect(call).toThrow(message);
});

it("builds long chains and wide frames", async () => {
  let chain = s.range(1).select({ n: "id" });
  for (let i = 0; i < 500; i++) chain = chain.withColumn("n", (c) => c.n.plus(1));
  expect(await chain.collect()).toEqual([{ n: 500 }]);
  const many = Array.from({ length: 3000 }, (_, i) => col("id").equalTo(2 * i));
  expect(
    await s
      .range(9)
      .filter(many.reduce((a, b) => a.or(b)))
      .count(),
  ).toBe(5);
  expect(() => s.range(1).select(many.reduce((sum) => sum.plus(1), col("id")))).toThrow(/500 deep at most/);
  const wide = s.createDataFrame([Array.from({ length: 2000 }, (_, i) => (i === 0 ? null : i))]);
  expect(await wide.na.fill("?").na.drop().select("_1", "_2000").collect()).toEqual([{ _1: "?", _2000: 1999 }]);
});

it("lets the process exit by itself, with workers started, rows cached and a loop left early", async () => {
  const script = `
    const s = (await import("millrace")).session({ threads: "always" });
    console.log(await s.range(1000).cache().groupBy("id").count().count());
    for await (const row of s.range(1e9).rows()) break;`;
  expect(await startNode(["--input-type=module", "-e", script]).done).toEqual({
    status: 0,
    stdout: "1000\n",
    stderr: "",
  });
});
