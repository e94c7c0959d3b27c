// A standalone cluster of two workers, and a real Postgres.
import { execFileSync } from "node:child_process";
import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { session } from "millrace";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { relay } from "../spark/relay.js";
import { describeSpark, spark } from "../spark/support.js";
import { cliPath, startNode } from "../support/cli.js";
import { runExample } from "../support/example.js";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";

const [ORDERS, FILES] = [3_000_000, 6];
const SLOW = 1_800_000;
const QUERY = "SELECT *, concat(lname, ', ', fname) AS name FROM source";
const NAMES = ["Okafor", "Maréchal", "O'Neill", "Schröder", "Tanaka"];
const NOTES = ["", "gift wrap", '"ring, then wait"', '"a ""fragile"" box"', '"two\nlines"', '""', "none"];

function* orders(from: number, to: number) {
  let text = "id,lname,fname,quantity,price,placed_at,note\n";
  for (let id = from; id < to; id++) {
    const at = new Date(1.6e12 + id * 37_000).toISOString().slice(0, 19).replace("T", " ");
    text += `${id},${NAMES[id % 5]},${NAMES[id % 3]},${id % 50},${((id * 7919) % 200_000) / 100},${at},${NOTES[id % 7]}\n`;
    if (text.length < 1 << 16) continue;
    yield text;
    text = "";
  }
  yield text;
}

describeSpark("a cluster of two workers", () => {
  const cluster = spark({ workers: 2 });

  describePostgres("and Postgres", () => {
    const db = postgres();
    const { folder, path } = scratch();
    const checksum = (table) =>
      db.rows(`SELECT count(*)::int AS rows, sum(hashtextextended(t::text, 0)) AS hash FROM ${table} t`);
    const stagingTables = () => db.column("SELECT relname FROM pg_class WHERE relname LIKE 'millrace_staging%'");
    const untilStaged = (megabytes) =>
      db.until(
        `SELECT bool_or(pg_relation_size(oid) > ${megabytes}e6) FROM pg_class, pg_sleep(0.1) WHERE relname LIKE 'millrace_staging%'`,
      );
    let wanted: unknown;

    async function load(master, table) {
      const s = session({ master });
      s.read.csv(folder).createOrReplaceTempView("source");
      return s
        .sql(QUERY)
        .write.mode("overwrite")
        .postgres(db.url, { table })
        .finally(() => s.close());
    }

    beforeAll(async () => {
      const each = ORDERS / FILES;
      for (let i = 0; i < FILES; i++)
        await pipeline(orders(i * each, (i + 1) * each), createWriteStream(path(`orders-${i}.csv`)));
      await load("local[2]", "local_orders");
      wanted = await checksum("local_orders");
      expect(wanted).toMatchObject([{ rows: ORDERS }]);
    }, SLOW);

    it("run the authors example unchanged", { timeout: SLOW }, async () => {
      const [here, there] = [{}, { SPARK_REMOTE: cluster.master }].map(
        (env) => () => runExample("authors", { ...env, DATABASE_URL: db.url }),
      );
      const lines = ({ status, stdout }) => [status, stdout.split("\n").sort()];
      expect(lines(await there())).toEqual(lines(await here()));
    });

    it("load the orders as a local job does, while the client receives under 1 MB", { timeout: SLOW }, async () => {
      const line = await relay(cluster.master);
      onTestFinished(line.close);
      expect(await load(line.master, "orders")).toMatchObject({ rows: ORDERS });
      expect(await checksum("orders")).toEqual(wanted);
      expect(line.received).toBeLessThan(1e6);
      console.log(`The client received ${line.received} bytes.`);
    });

    it("end with exactly the orders when an executor is killed", { timeout: SLOW }, async () => {
      const executor = () =>
        Number(execFileSync("pgrep", ["-P", String(cluster.workerIds[0]), "java"], { encoding: "utf8" }));
      const loading = load(cluster.master, "survivor");
      await Promise.race([untilStaged(40), loading]);
      const killed = executor();
      process.kill(killed, "SIGKILL");
      expect(await loading).toMatchObject({ rows: ORDERS });
      expect(executor()).not.toBe(killed);
      expect(await checksum("survivor")).toEqual(wanted);
    });

    it("leave the table as it was when the client is killed", { timeout: SLOW }, async () => {
      await db.query("CREATE TABLE kept AS SELECT * FROM local_orders LIMIT 10");
      const before = await checksum("kept");
      const flags = [
        "--to",
        db.url,
        "--table",
        "kept",
        "--mode",
        "overwrite",
        "--sql",
        QUERY,
        "--master",
        cluster.master,
      ];
      const { child, done } = startNode([cliPath, "load", path("orders-[01].csv"), ...flags]);
      await Promise.race([untilStaged(10), done]);
      child.kill("SIGKILL");
      expect(await done).toMatchObject({ status: null });
      // The cluster goes on to the end of its job.
      await db.until(
        "SELECT count(*) = 0 FROM pg_stat_activity, pg_sleep(0.1) WHERE application_name LIKE 'millrace%'",
      );
      expect(await checksum("kept")).toEqual(before);
      expect(await stagingTables()).toHaveLength(1);
      expect(await runExample("authors", { DATABASE_URL: db.url })).toMatchObject({ status: 0 });
      expect(await stagingTables()).toEqual([]);
    });
  });
});
