import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { cliPath, millrace, startNode } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const files = scratch();
const cli = (args, options = {}) => millrace(args, { cwd: files.folder, ...options });
files.file("a.csv", 'id;name;day\n1;Zoë;01-02-2024\n2;"b;c";02-02-2024\n');
files.file("bad.csv", "id,n\n1,2\n3\n4,5\n");
const JSONL = '{"id":1,"name":"Zoë","day":"2024-02-01"}\n{"id":2,"name":"b;c","day":"2024-02-02"}\n';

describe.concurrent("cat, schema and sql", () => {
  it("print data on stdout and nothing else", async () => {
    expect(await cli(["cat", "a.csv", "--format", "jsonl", "--date-format", "dd-MM-yyyy"])).toEqual({
      status: 0,
      stdout: JSONL,
      stderr: "",
    });
    const csv = await cli(["cat", "a.csv", "--format", "csv", "--limit", "1", "--dateFormat", "MM-dd-yyyy"]);
    expect(csv.stdout).toBe("id,name,day\n1,Zoë,2024-01-02\n");
    const table = await cli(["sql", "SELECT id, name FROM 'a.csv' WHERE name = :name", "--param", "name=Zoë"]);
    expect(table.stdout).toBe("+---+----+\n|id |name|\n+---+----+\n|1  |Zoë |\n+---+----+\n");
  });

  it("print a time that has no zone as they do any other", async () => {
    const time = "timestamp_ntz'2024-03-05 10:00:00'";
    const { stdout } = await cli(["sql", `SELECT ${time} AS at, array(${time}) AS all`, "--format", "jsonl"]);
    expect(stdout).toBe('{"at":"2024-03-05T10:00:00Z","all":["2024-03-05T10:00:00Z"]}\n');
  });

  it("give the flags for the options that a note names", async () => {
    expect((await cli(["cat", "a.csv"])).stderr).toContain("On the command line: --date-format or --timestamp-format");
    files.file("short.csv", "a\tb\n1\t2\t3\n4\t5\t6\n");
    expect((await cli(["cat", "short.csv"])).stderr).toContain("On the command line: --no-header --skip-rows 1");
  });

  it("print what was detected, and columns that --schema takes back", async () => {
    files.file("odd.csv", "Unit Price\tn\n1.5\t2\n");
    const { stdout } = await cli(["schema", "odd.csv"]);
    expect(stdout).toContain('sep: "\\t"');
    const again = await cli([
      "schema",
      "odd.csv",
      "--json",
      "--schema",
      stdout.split("\n\n")[1].replace("bigint", "int"),
    ]);
    expect(JSON.parse(again.stdout).columns).toEqual([
      { name: "Unit Price", type: "double" },
      { name: "n", type: "int" },
    ]);
  });

  it.each([
    ["CSV", "id\n1\n"],
    ["JSON", '[{"id": 1}]'],
    ["gzipped JSON Lines", gzipSync('{"id":1}\n')],
  ])("find the format of stdin: %s", async (_, input) => {
    expect((await cli(["cat", "-", "--format", "jsonl"], { input })).stdout).toBe('{"id":1}\n');
  });

  it("write files by their extension, and keep them unless told", async () => {
    const write = ["sql", "SELECT * FROM '-'", "--date-format", "dd-MM-yyyy", "--out", "out.parquet"];
    const input = readFileSync(files.path("a.csv"));
    expect((await cli(write, { input })).stderr).toMatch(/^Wrote 2 rows into out\.parquet in [\d.]+ s\.\n$/);
    expect(await cli(write, { input })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("PATH_ALREADY_EXISTS"),
    });
    await cli(["cat", "out.parquet", "--out", "parts", "--format", "csv", "--partition-by", "day"]);
    expect(readdirSync(files.path("parts"))).toEqual(["_SUCCESS", "day=2024-02-01", "day=2024-02-02"]);
    expect((await cli(["cat", "parts", "--format", "jsonl"])).stdout).toBe(JSONL);
  });

  it("print a plan as it is", async () => {
    expect((await cli(["sql", "EXPLAIN SELECT 1"])).stdout).toMatch(/^== Resolved plan ==\nProject/);
  });

  it("give columns of one name keys of their own", async () => {
    expect((await cli(["sql", "SELECT 1 AS a, 2 AS a", "--format", "jsonl"])).stdout).toBe('{"a":1,"a_1":2}\n');
  });

  it("print no row twice or by a wrong type when a late value changes a column", async () => {
    files.file("late.csv", `n\n${"1\n".repeat(700_000)}x\n`);
    const all = await cli(["cat", "late.csv", "--format", "jsonl"]);
    expect(all.stdout === `${'{"n":"1"}\n'.repeat(700_000)}{"n":"x"}\n`).toBe(true);
    const few = await cli(["sql", "SELECT * FROM 'late.csv' WHERE n = 'x' LIMIT 2", "--format", "jsonl"]);
    expect(few.stdout).toBe('{"n":"x"}\n');
  });

  it("set bad rows aside, and count them", async () => {
    const { status, stdout, stderr } = await cli(["cat", "bad.csv", "--format", "csv", "--rejects", "bad.jsonl"]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: "id,n\n1,2\n4,5\n" });
    expect(stderr).toBe("1 of 3 rows read was rejected: see bad.jsonl.\n");
  });
});

describe.concurrent("failures", () => {
  it.each([
    [1, ["cat", "b.csv"], /b\.csv does not exist/],
    [1, ["cat", "bad.csv"], /bad\.csv, line 3[\s\S]*--rejects/],
    [1, ["sql", "SELECT nmae FROM 'a.csv'"], /Did you mean "name"/],
    [1, ["sql", "SELEC 1"], /PARSE_SYNTAX_ERROR/],
    [2, [], /Usage: millrace/],
    [2, ["cta"], /Did you mean cat/],
    [2, ["cat", "a.csv", "--limit", "many"], /whole number/],
    [2, ["cat", "a.csv", "--sheet", "1"], /--sheet does not apply to csv/],
    [2, ["cat", "a.csv", "--memory-limit", "lots"], /256MB/],
    [2, ["load", "a.csv", "--table", "t", "--too=postgres://me:secret@localhost/db"], /--to/],
    [2, ["load", "a.csv", "--table", "t", "--to", "pglite:db", "--mode", "replace"], /overwrite/],
  ])("exit with %i and one clear message: %j", async (status, args, message) => {
    const done = await cli(args);
    expect(done).toMatchObject({ status, stdout: "", stderr: expect.stringMatching(message) });
    expect(done.stderr).not.toMatch(/^\s+at |secret/m);
  });

  it("--help is no failure", async () => {
    expect(await cli(["load", "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("--timestamp-format"),
    });
  });

  it.each(["jsonl", "table"])("a reader of %s that leaves ends the job quietly", async (format) => {
    const { child, done } = startNode([cliPath, "sql", "SELECT * FROM range(100000000000)", "--format", format]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: "" });
  });

  it("a terminal gets a progress bar, which is cleared at the end", async () => {
    const terminal = "data:text/javascript,Object.assign(process.stderr, { isTTY: true, columns: 80 })";
    const { child, done, text } = startNode([
      "--import",
      terminal,
      cliPath,
      "sql",
      "SELECT max(id % 7) FROM range(100000000000000)",
    ]);
    await expect
      .poll(() => text.stderr)
      .toMatch(/░ [\d,]+ rows/)
      .finally(() => child.kill("SIGTERM"));
    expect(await done).toMatchObject({
      status: 143,
      stderr: expect.stringContaining("\u001b[2KThe job was cancelled.\n"),
    });
  });

  it("Ctrl-C cancels the job, and leaves no file", async () => {
    const folder = files.file("interrupted/keep", "").replace(/keep$/, "");
    const { child, done } = startNode([cliPath, "sql", "SELECT * FROM range(100000000000)", "--out", "x.csv"], {
      cwd: folder,
    });
    await expect.poll(() => readdirSync(folder).length).toBeGreaterThan(1);
    child.kill("SIGINT");
    expect(await done).toMatchObject({ status: 130, stderr: "The job was cancelled.\n" });
    expect(readdirSync(folder)).toEqual(["keep"]);
  });
});
