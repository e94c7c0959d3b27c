// Our own queries, over generated orders.
import { session } from "../../dist/index.js";
import type { Bench } from "../harness/bench.js";
import { kept, ordersCsv } from "../harness/peers.js";
import type { EngineName, Engines, Request } from "./engines.js";

const ROWS = 3_000_000;
const TOTALS = "count(*) AS n, sum(price) AS total";

const QUERIES = {
  "Scan and filter": `SELECT ${TOTALS} FROM orders WHERE country = 'FR' AND quantity > 25`,
  "Group by few keys": `SELECT quantity, ${TOTALS} FROM orders GROUP BY quantity ORDER BY quantity`,
  "Group by many keys": `SELECT customer_id, ${TOTALS} FROM orders GROUP BY customer_id ORDER BY n DESC, customer_id LIMIT 10`,
  "Group by text keys": `SELECT lname, fname, country, ${TOTALS} FROM orders GROUP BY 1, 2, 3 ORDER BY n DESC, 1, 2, 3 LIMIT 3`,
  Join: `SELECT segment, ${TOTALS} FROM orders o JOIN customers c ON o.customer_id = c.id GROUP BY segment ORDER BY segment`,
  Sort: "SELECT id, lname, price FROM orders ORDER BY price, id",
  "Top 100": "SELECT id, lname, score FROM orders ORDER BY score DESC, id LIMIT 100",
  Window: `SELECT sum(price / place) AS weighted
    FROM (SELECT price, row_number() OVER (PARTITION BY customer_id ORDER BY price DESC, id) AS place FROM orders)`,
  "JavaScript function": "SELECT sum(discounted(price, quantity)) AS total FROM orders",
};

type Name = keyof typeof QUERIES;

const ON_ONE_WORKER: readonly Name[] = ["Scan and filter", "Group by few keys"];

async function written(name: string, sql: string): Promise<string> {
  return kept(name, async (path) => {
    const s = session();
    await s.sql(sql).write.parquet(path);
    await s.close();
  });
}

async function requestFor(name: Name, format: string, rows: number): Promise<Request> {
  const csv = await ordersCsv(rows);
  const orders = format === "CSV" ? csv : await written(`orders-${rows}.parquet`, `SELECT * FROM '${csv}'`);
  const customers = await written(
    "customers.parquet",
    "SELECT id, concat('segment ', id % 7) AS segment FROM range(1, 200001)",
  );
  return { tables: { orders, customers }, sql: [QUERIES[name]], name, large: name === "Sort" };
}

export async function orders(bench: Bench, engines: Engines): Promise<void> {
  const names = Object.keys(QUERIES) as Name[];
  for (const format of ["Parquet", "CSV"]) {
    for (const name of names.filter((one) => bench.wants(`${one}, from ${format}`))) {
      const peers: EngineName[] =
        name === "JavaScript function" ? ["DuckDB", "Arquero"] : ["DuckDB", "Spark", "Arquero"];
      if (ON_ONE_WORKER.includes(name)) peers.push("millrace on one worker");
      await bench.compare(
        `${name}, from ${format}`,
        engines.contenders(["millrace", ...peers], await requestFor(name, format, ROWS)),
      );
    }
  }
  engines.stop();
  for (const name of names.filter((one) => bench.wants(`${one}, ten times the rows`))) {
    const [tenfold, base] = [await requestFor(name, "Parquet", 10 * ROWS), await requestFor(name, "Parquet", ROWS)];
    const unchecked = (request: Request) => {
      const contender = engines.contender("millrace", request);
      return async () => ({ seconds: (await contender()).seconds });
    };
    await bench.compare(`${name}, ten times the rows`, {
      millrace: unchecked(tenfold),
      "millrace on 3,000,000 rows": unchecked(base),
      ...engines.contenders(ON_ONE_WORKER.includes(name) ? ["millrace on one worker"] : [], tenfold),
    });
  }
}
