import { concatWs, session } from "millrace";

const s = session({ threads: "always", report: "report.html" });
const authors = s.read.csv("authors.csv").withColumn("name", concatWs(", ", "lname", "fname"));
await authors.write.mode("overwrite").postgres("pglite:db", { table: "ch02" });
const stored = s.read.postgres("pglite:db", { table: "ch02" });
await (await authors.plot.bar({ x: "lname" })).save("chart.svg");
console.log(JSON.stringify(await stored.collect()));
await s.close();
