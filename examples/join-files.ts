// Joins a CSV file, a JSON array and a Parquet file, and writes Parquet in folders by country and year.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { session } from "millrace";

const s = session({ appName: "Sales" });
const data = (name: string): URL => new URL(`data/${name}`, import.meta.url);
const target = process.argv[2] ?? join(tmpdir(), "millrace-sales");

// No day in this file is above 12, so only the format can tell that the day comes first.
const orders = s.read.csv(data("orders.csv"), { dateFormat: "dd-MM-yyyy" });
const customers = s.read.json(data("customers.json"));
const products = s.read.parquet(data("products.parquet"));

const report = await orders
  .join(customers, "customer_id")
  .join(products, "product_id")
  .selectExpr(
    "order_id",
    "ordered_on",
    "customer",
    "product",
    "quantity * price AS total",
    "address.country",
    "year(ordered_on) AS year",
  )
  .write.mode("overwrite")
  .partitionBy("country", "year")
  .parquet(target);
console.log(`Wrote ${report.rows} rows to ${report.files?.length} files in ${target}.`);

// The filter reads rows only from the folders of 2025.
await s.read.parquet(target).filter("year = 2025").orderBy("order_id").show();

await s.close();
