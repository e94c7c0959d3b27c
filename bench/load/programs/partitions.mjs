import { session } from "../../../dist/index.js";

const [csv, url, partitions] = process.argv.slice(2);
await session()
  .read.csv(csv)
  .repartition(Number(partitions))
  .write.postgres(url, { table: "orders", maxConnections: 4 });
