import { col, concat, lit, session } from "../../../dist/index.js";

const [csv, url] = process.argv.slice(2);
await session()
  .read.csv(csv)
  .withColumn("name", concat(col("lname"), lit(", "), col("fname")))
  .write.postgres(url, { table: "orders" });
