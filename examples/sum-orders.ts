// Reads a table in partitions, lets the database do the filtering, and adds up money exactly.
import { count, session, sum } from "millrace";

const database = process.env.DATABASE_URL || "pglite:.pglite";
const s = session({ appName: "Sum orders" });

await s
  .range(1, 1001)
  .selectExpr(
    "id",
    "element_at(array('FR', 'DE', 'JP'), CAST(id % 3 + 1 AS int)) AS country",
    "CAST(id * 1.01 AS decimal(6,2)) AS amount",
  )
  .write.mode("overwrite")
  .postgres(database, { table: "example_orders", primaryKey: "id" });

const large = s.read
  .postgres(database, {
    table: "example_orders",
    partitionColumn: "id",
    lowerBound: 1,
    upperBound: 1000,
    numPartitions: 4,
  })
  .filter("amount >= 500");

// The scan's line shows the SQL that is sent, with its WHERE.
await large.explain();

// Postgres could add these up too. With a column that it lacks, the four partitions are read and summed here.
await large
  .selectExpr("lower(country) AS country", "amount")
  .groupBy("country")
  .agg({ orders: count("*"), total: sum("amount") })
  .orderBy("country")
  .show();
await s.close();
