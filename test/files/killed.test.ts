import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { killedAtEachStep } from "./kill.js";
import { filesFixture } from "./support.js";

const { s, path } = filesFixture();

it.each([
  ["file/rows.parquet", "overwrite", []],
  ["folder/rows", "overwrite", ["--partition-by", "part"]],
  ["added/rows", "append", ["--partition-by", "part"]],
])("leaves %s old or new after kill -9 at any step of an %s", async (name, mode, flags) => {
  const target = path(name);
  const partitionBy = flags.slice(1);
  const reset = () =>
    s.range(3).selectExpr("id", "id % 2 AS part").write.mode("overwrite").parquet(target, { partitionBy });
  const write = [
    "sql",
    "SELECT id, id % 2 AS part FROM range(10)",
    "--out",
    target,
    "--format",
    "parquet",
    "--mode",
    mode,
  ];
  const counts = new Set();
  await reset();
  for await (const _ of killedAtEachStep([...write, ...flags])) {
    counts.add(await s.read.parquet(target).count());
    await reset();
    expect(readdirSync(path(name.split("/")[0]))).toHaveLength(1);
  }
  expect([...counts]).toEqual([3, mode === "append" ? 13 : 10]);
});
