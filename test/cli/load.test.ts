import { once } from "node:events";
import { createServer } from "node:net";
import { expect, it } from "vitest";
import { millrace } from "../support/cli.js";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";

const files = scratch();
const cli = (...args) => millrace(args, { cwd: files.folder });
files.file("a.csv", "id,name\n1,ash\n2,elm\n");
files.file("b.csv", "id,name\n2,oak\n3,fir\nfour\n");

describePostgres("millrace load", () => {
  const db = postgres();
  const load = (source, table, ...more) => cli("load", source, "--to", db.url, "--table", table, ...more);

  it("loads, upserts and sums up in one line", async () => {
    const first = await load(
      "a.csv",
      "trees",
      "--primary-key",
      "id",
      "--sql",
      "SELECT id, upper(name) AS name FROM source",
    );
    expect(first).toEqual({
      status: 0,
      stdout: "",
      stderr: expect.stringMatching(/^Loaded 2 rows into trees in [\d.]+ s\.\n$/),
    });
    const second = await load("b.csv", "trees", "--mode", "upsert", "--key", "id", "--rejects", "bad.jsonl");
    expect(second.stderr).toMatch(
      /^Loaded 2 rows into trees \(1 inserted, 1 updated\) in .* 1 of 3 rows read was rejected: see bad\.jsonl\.\n$/,
    );
    expect(await db.column("SELECT name FROM trees ORDER BY id")).toEqual(["ASH", "oak", "fir"]);
    expect((await load("a.csv", "trees", "--mode", "ignore")).stderr).toMatch(/^Nothing was written/);
  });

  it("reads Postgres too", async () => {
    await db.query("CREATE TABLE src AS SELECT g AS id FROM generate_series(1, 3) g");
    await load(db.url, "copied", "--source-table", "src");
    await load(db.url, "copied", "--query", "SELECT 4 AS id", "--mode", "append");
    const [cat, sql] = await Promise.all([
      cli("cat", db.url, "--table", "copied", "--format", "csv"),
      cli(
        "sql",
        "SELECT name FROM public.copied JOIN 'a.csv' USING (id) WHERE copied.id > 1",
        "--from",
        db.url,
        "--format",
        "csv",
      ),
    ]);
    expect([cat.stdout, sql.stdout]).toEqual(["id\n1\n2\n3\n4\n", "name\nelm\n"]);
  });

  it("shows the schema and statements of a dry run, and changes nothing", async () => {
    const { status, stdout } = await load("a.csv", "dry", "--dry-run", "--column-type", "id=int4");
    expect(status).toBe(0);
    expect(stdout).toMatch(/-- id +bigint,\n-- name +string\n[\s\S]*CREATE TABLE[\s\S]*"id" integer/);
    expect(await db.value("SELECT to_regclass('dry')")).toBeNull();
  });

  it("keeps names with quotes, semicolons or JavaScript as names", async () => {
    const names = ['a"; DROP TABLE src; --', `\${process.exit(3)}`, "');throw 1;//"];
    files.file("names.csv", `${names.map((name) => `"${name.replaceAll('"', '""')}"`)}\n1,2,3\n`);
    expect((await load("names.csv", "x'; DROP TABLE src; --")).status).toBe(0);
    expect(Object.keys((await db.rows(`SELECT * FROM "x'; DROP TABLE src; --"`))[0])).toEqual(names);
  });

  it("fails with one clear message, no stack trace and no password", async () => {
    const listener = createServer().listen(0, "127.0.0.1");
    await once(listener, "listening");
    const { port } = listener.address() as { port: number };
    await once(listener.close(), "close");
    const stranger = Object.assign(new URL(db.url), { username: "stranger", password: "hunter2" }).href;
    const failures = [
      [load("missing.csv", "t"), /missing\.csv does not exist/],
      [load("a.csv", "t", "--sql", "SELECT nmae FROM source"), /Did you mean "name"/],
      [cli("load", "a.csv", "--table", "t", "--to", stranger), /stranger/],
      [
        cli("load", "a.csv", "--table", "t", "--to", `postgres://me:hunter2@127.0.0.1:${port}/db`),
        new RegExp(`${port}`),
      ],
    ] as const;
    for (const [running, message] of failures) {
      const { status, stderr } = await running;
      expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(message) });
      expect(stderr.match(/^error: /gm)).toHaveLength(1);
      expect(stderr).not.toMatch(/^\s+at |hunter2/m);
    }
  });
});
