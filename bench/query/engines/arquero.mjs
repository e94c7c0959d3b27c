// Arquero has no SQL and no reader of Parquet, so it gets its own verbs, and only the columns that a query needs.
import { openAsBlob, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { discounted } from "./functions.mjs";
import { HEAD, serve } from "./serve.mjs";

const require = createRequire(`${process.argv[2]}/`);
const aq = await import(pathToFileURL(require.resolve("arquero")));
const { ParquetFile } = require("parquet-wasm/node");
const { op, desc } = aq;

async function load(path, ...columns) {
  // Its streaming loadCSV gives other counts for this file than DuckDB and millrace do.
  if (path.endsWith(".csv")) return aq.fromCSV(readFileSync(path, "utf8")).select(columns);
  const file = await ParquetFile.fromFile(await openAsBlob(path));
  return aq.fromArrow((await file.read({ columns, batchSize: 1 << 16 })).intoIPCStream());
}

const totals = { n: op.count(), total: op.sum("price") };
const QUERIES = {
  "Scan and filter": async ({ orders }) =>
    (await load(orders, "country", "quantity", "price"))
      .filter((d) => d.country === "FR" && d.quantity > 25)
      .rollup(totals),
  "Group by few keys": async ({ orders }) =>
    (await load(orders, "quantity", "price")).groupby("quantity").rollup(totals).orderby("quantity"),
  "Group by many keys": async ({ orders }) =>
    (await load(orders, "customer_id", "price"))
      .groupby("customer_id")
      .rollup(totals)
      .orderby(desc("n"), "customer_id")
      .slice(0, 10),
  "Group by text keys": async ({ orders }) =>
    (await load(orders, "lname", "fname", "country", "price"))
      .groupby("lname", "fname", "country")
      .rollup(totals)
      .orderby(desc("n"), "lname", "fname", "country")
      .slice(0, 3),
  Join: async ({ orders, customers }) =>
    (await load(orders, "customer_id", "price"))
      .join(await load(customers, "id", "segment"), ["customer_id", "id"])
      .groupby("segment")
      .rollup(totals)
      .orderby("segment"),
  Sort: async ({ orders }) => (await load(orders, "id", "lname", "price")).orderby("price", "id").reify(),
  "Top 100": async ({ orders }) =>
    (await load(orders, "id", "lname", "score")).orderby(desc("score"), "id").slice(0, 100),
  Window: async ({ orders }) =>
    (await load(orders, "id", "customer_id", "price"))
      .groupby("customer_id")
      .orderby(desc("price"), "id")
      .derive({ place: op.row_number() })
      .ungroup()
      .unorder()
      .rollup({ weighted: (d) => op.sum(d.price / d.place) }),
  "JavaScript function": async ({ orders }) =>
    (await load(orders, "price", "quantity"))
      .derive({ due: aq.escape((d) => discounted(d.price, d.quantity)) })
      .rollup({ total: op.sum("due") }),
};

await serve(async ({ tables, name, large }) => {
  const table = await QUERIES[name](tables);
  const rows = table.objects(large ? { limit: HEAD } : {});
  return () => [table.numRows(), rows];
});
