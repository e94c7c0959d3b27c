import { session } from "../../dist/index.js";
import type { Bench, Contender } from "../harness/bench.js";
import { kept, ordersCsv } from "../harness/peers.js";
import { timeProcess } from "../harness/process.js";
import { duckdb, load, node, polars, spark, withPgPeers } from "./commands.js";
import { CREATE, type OrdersTable } from "./orders-table.js";

export const ROWS = 3_000_000;

const copy = (csv: string, where = ""): string => `\\copy orders FROM '${csv}' (FORMAT csv, HEADER) ${where}`;

function ordersAs(format: "jsonl" | "parquet"): Promise<string> {
  return kept(`orders-${ROWS}.${format}`, async (path) => {
    const s = session();
    await s.read.csv(await ordersCsv(ROWS)).write[format === "jsonl" ? "json" : format](path);
    await s.close();
  });
}

export async function loads(bench: Bench, { url, psql, filledBy, value }: OrdersTable): Promise<void> {
  const csv = await ordersCsv(ROWS);
  const ours = filledBy(load(csv, url));
  const plainCopy = filledBy(psql(CREATE, copy(csv)));
  await bench.compare("CSV into a new table", {
    millrace: ours,
    "psql \\copy": plainCopy,
    "csv-parse with pg-copy-streams": filledBy(withPgPeers("csv-parse-copy.mjs", csv, url), CREATE),
    "Polars with ADBC": filledBy(polars(csv, url)),
    DuckDB: filledBy(duckdb(csv, url)),
    // Python does not wait for the JVM, whose memory is therefore not counted.
    "Spark with JDBC": async () => ({ ...(await filledBy(spark(csv, url))()), peakMB: undefined }),
  });
  await bench.compare("CSV with a computed column into a new table", {
    async millrace() {
      const sample = await filledBy(node("computed.mjs", csv, url))();
      const wrong = await value("SELECT count(*) FROM orders WHERE name IS DISTINCT FROM lname || ', ' || fname");
      if (wrong !== "0") throw new Error(`${wrong} rows have the wrong name.`);
      return sample;
    },
    "psql \\copy, without the column": plainCopy,
  });
  const watching = ["--ui-port", "0", "--report", "/dev/null", "--metrics", "0", "--log", "json"];
  await bench.compare("CSV into a new table, with the job page, a report, metrics and JSON logs", {
    millrace: filledBy(load(csv, url, ...watching)),
    "millrace unwatched": ours,
  });
  await bench.compare("CSV into an existing table", {
    millrace: filledBy(load(csv, url, "--mode", "append"), CREATE),
    "psql \\copy": filledBy(psql(copy(csv)), CREATE),
  });
  for (const [name, format] of [
    ["JSON Lines", "jsonl"],
    ["Parquet", "parquet"],
  ] as const) {
    await bench.compare(`${name} into a new table`, {
      millrace: filledBy(async () => load(await ordersAs(format), url)),
      "millrace from CSV": ours,
    });
  }
}

export async function read(bench: Bench, { url, psql, query, reset }: OrdersTable): Promise<void> {
  const work = "A table into Arrow batches";
  if (!bench.wants(work)) return;
  await reset(CREATE);
  await timeProcess(psql(copy(await ordersCsv(ROWS))));
  await query("VACUUM ANALYZE orders");
  const reading =
    (command: () => Promise<string[]>): Contender =>
    async () => {
      const sample = await timeProcess(await command());
      return { ...sample, answer: sample.stdout };
    };
  await bench.compare(work, {
    millrace: reading(async () => node("read-batches.mjs", url)),
    "pg with a cursor": reading(withPgPeers("read-cursor.mjs", url)),
  });
}

export async function upsert(bench: Bench, { url, psql, query, reset, filledBy }: OrdersTable): Promise<void> {
  const work = "Upsert of 1,000,000 rows, half new and half changed";
  if (!bench.wants(work)) return;
  const csv = await ordersCsv(1_000_000);
  await reset(CREATE);
  await timeProcess(
    psql(copy(csv, "WHERE id % 2 = 0"), "UPDATE orders SET quantity = 0", "ALTER TABLE orders RENAME TO old"),
  );
  const setUp = "CREATE TABLE orders AS TABLE old; ALTER TABLE orders ADD PRIMARY KEY (id); ANALYZE orders";
  await bench.compare(work, {
    millrace: filledBy(load(csv, url, "--mode", "upsert"), setUp),
    "pg with batched INSERT ON CONFLICT": filledBy(node("upsert-batches.mjs", csv, url), setUp),
    "the same, prepared and overlapped": filledBy(node("upsert-batches.mjs", csv, url, "tuned"), setUp),
  });
  await query("DROP TABLE old");
}
