// Each step reads 3 GB in one format and writes it in the next. It needs 7 GB of disk.
import { createHash } from "node:crypto";
import { appendFileSync, rmSync, truncateSync } from "node:fs";
import { expect, it } from "vitest";
import { cli, timeProcess } from "../../bench/harness/process.js";
import { millrace } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const { path, file } = scratch();
const ROWS = 6_000_000;
const MOST_MB = 500;
const TWO_THREADS = ["--master", "local[2]"];

function writeArray(target: string) {
  const noise = createHash("shake256", { outputLength: 1 << 20 }).digest("base64");
  for (let start = 0; start < ROWS; start += 10_000) {
    const rows = Array.from({ length: 10_000 }, (_, index) => {
      const id = start + index;
      const at = (id * 7919) % (noise.length - 500);
      return `{"id":${id},"part":${id % 200},"price":${id % 1000}.25,"note":"${noise.slice(at, at + 490)}"}`;
    });
    appendFileSync(target, `${start === 0 ? "[" : ","}${rows.join()}`);
  }
  appendFileSync(target, "]");
}

async function run(step: string, ...args: string[]) {
  const { peakMB, stdout } = await timeProcess([process.execPath, ...args]);
  console.log(`${step}: ${Math.round(peakMB)} MB`);
  expect.soft(peakMB, step).toBeLessThan(MOST_MB);
  return stdout;
}

it("reads and writes 3 GB in every format in under 500 MB", { timeout: 3_600_000 }, async () => {
  let from = "array.json";
  writeArray(path(from));
  for (const [to, ...flags] of [
    ["rows.csv"],
    ["rows.parquet"],
    ["rows.arrow"],
    ["parts", "--format", "parquet", "--partition-by", "part"],
    ["rows.jsonl"],
  ]) {
    await run(`${from} to ${to}`, cli, "cat", path(from), "--out", path(to), ...flags, ...TWO_THREADS);
    rmSync(path(from), { recursive: true });
    from = to;
  }
  const copy = `import { session } from "millrace";
    await session({ master: "local[2]" }).read.text(process.argv[1]).write.text(process.argv[2]);`;
  await run("lines to lines", "--input-type=module", "-e", copy, path(from), path("lines.jsonl"));
  const query = `SELECT sum(id) AS ids, sum(length(note)) AS letters FROM '${path("lines.jsonl")}'`;
  const totals = await run(from, cli, "sql", query, "--format", "jsonl", ...TWO_THREADS);
  expect(JSON.parse(totals)).toEqual({ ids: (ROWS * (ROWS - 1)) / 2, letters: ROWS * 490 });
});

it("refuses an open quote near the start of 5 GB, with its line", async () => {
  const target = file("open.csv", `a,b\n${"1,2\n".repeat(99)}3,"x\n${"4,5\n".repeat(1 << 20)}`);
  truncateSync(target, 5 * 2 ** 30);
  const { status, stderr } = await millrace(["cat", target, "--format", "jsonl"]);
  expect(stderr).toMatch(/line 101.*quote/s);
  expect(status).toBe(1);
});
