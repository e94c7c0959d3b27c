import { expect, it } from "vitest";
import { runExample } from "../support/example.js";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";

const files = scratch();
const cells = (stdout) =>
  stdout.match(/^\|.*\|$/gm).map((line) =>
    line
      .slice(1, -1)
      .split("|")
      .map((cell) => cell.trim()),
  );

it("counts words", async () => {
  const { stdout, stderr } = await runExample("word-count");
  expect(stderr).toBe("");
  expect(cells(stdout).slice(0, 6).join(" ")).toBe("word,count it,10 of,10 the,10 was,10 age,2");
});

it("gives one insurer's average prices, the same by DataFrame and by SQL", async () => {
  const table = ["product,average", "home,300.0", "motor,620.0", "travel,38.5"];
  expect(cells((await runExample("insurer-prices")).stdout).map(String)).toEqual([...table, ...table]);
});

it("loads the authors into the embedded database, and prints them from there", async () => {
  const { status, stdout, stderr } = await runExample("authors", { DATABASE_URL: `pglite:${files.path("db")}` });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(cells(stdout)).toHaveLength(7);
  expect(cells(stdout)).toContainEqual(["Brontë", "Charlotte", "Brontë, Charlotte"]);
  expect(cells(stdout)).toContainEqual(["Voltaire", "NULL", "Voltaire"]);
});

describePostgres("with DATABASE_URL", () => {
  const db = postgres();

  it("overwrites the authors in that database", async () => {
    await db.query("CREATE TABLE ch02 AS SELECT 'old'::text lname, ''::text fname, ''::text AS name");
    const { stdout } = await runExample("authors", { DATABASE_URL: db.url });
    expect(stdout).toContain("Pascal, Blaise");
    expect(await db.column("SELECT name FROM ch02 WHERE lname IN ('old', 'Pascal')")).toEqual(["Pascal, Blaise"]);
    expect(await db.count("ch02")).toBe(6);
  });
});
