// The main job in small: a CSV file, one computed column, a Postgres table. Run it with `npm start`.
import { concatWs, session } from "millrace";

const database = process.env.DATABASE_URL || "pglite:.pglite";
const s = session({ appName: "CSV to DB", master: process.env.SPARK_REMOTE || "local[*]" });

const report = await s.read
  .csv(new URL("data/authors.csv", import.meta.url))
  .withColumn("name", concatWs(", ", "lname", "fname"))
  .write.mode("overwrite")
  .postgres(database, { table: "ch02" });

console.log(`Wrote ${report.rows} rows to ch02. The database now holds:`);
await s.read.postgres(database, { table: "ch02" }).show({ truncate: false });
await s.close();
