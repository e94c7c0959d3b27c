// Each folder of cases/ has an input, or a script that writes one, and what `millrace cat` must make of it.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { millrace } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const cases = fileURLToPath(new URL("cases", import.meta.url));
const { path } = scratch();
const linesOf = (text = "") => text.split("\n").filter(Boolean);
const rowsOf = (text) => linesOf(text).map((line) => JSON.parse(line));

function folderOf(name) {
  const generator = join(cases, name, "generate.mjs");
  if (!existsSync(generator)) return join(cases, name);
  mkdirSync(path(name));
  execFileSync(process.execPath, [generator, path(name)]);
  return path(name);
}

function expectSummary(rows, summary) {
  expect(rows.length).toBe(summary.rows);
  for (const name of Object.keys(summary.columns)) {
    const wanted = summary.columns[name];
    const values = rows.map((row) => row[name]).filter((value) => value !== null);
    const total = (measure) => values.reduce((sum, value) => sum + measure(value), 0);
    expect(values.length, name).toBe(wanted.values);
    if ("sum" in wanted) expect(total(Number), name).toBeCloseTo(wanted.sum, 2);
    if ("length" in wanted)
      expect(
        total((value) => [...String(value)].length),
        name,
      ).toBe(wanted.length);
  }
}

it.each(readdirSync(cases).filter((name) => !name.startsWith(".")))("reads %s", async (name) => {
  const cwd = folderOf(name);
  const expected = (file) => (existsSync(join(cwd, file)) ? readFileSync(join(cwd, file), "utf8") : undefined);
  const input = readdirSync(cwd).find((file) => file.startsWith("input."));
  const { status, stdout, stderr } = await millrace(["cat", input, "--format", "jsonl"], { cwd });
  for (const pattern of linesOf(expected("expected-message.txt"))) expect(stderr).toMatch(new RegExp(pattern, "i"));
  const [rows, summary] = [expected("expected.jsonl"), expected("expected-summary.json")];
  expect(status, stderr).toBe((rows ?? summary) === undefined ? 1 : 0);
  if (rows !== undefined) expect(rowsOf(stdout)).toEqual(rowsOf(rows));
  if (summary) expectSummary(rowsOf(stdout), JSON.parse(summary));
});
