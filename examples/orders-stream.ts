// Orders from a Kafka topic into Postgres, each once, until Ctrl-C. Stop it however you like, and run it again.
//   docker compose up -d --wait
//   DATABASE_URL=postgres://millrace:millrace@localhost:5432/millrace npx tsx examples/orders-stream.ts
import { expr, session, t } from "millrace";

const brokers = process.env.KAFKA_BROKERS || "localhost:9092";
const database = process.env.DATABASE_URL || "pglite:.pglite";
const s = session({ appName: "Orders" });

const schema = { id: t.bigint, product: t.string, quantity: t.int, price: t.decimal(10, 2) };
const query = await s.readStream
  .kafka({ brokers, topic: "orders", schema })
  .filter((order) => order.quantity.gt(0))
  .withColumn("total", expr("quantity * price"))
  .writeStream.postgres(database, { table: "orders", checkpoint: "orders-v1", rejects: "bad_orders" });

query.progress.subscribe(({ status, rowsWritten, rejected, lag }) =>
  console.log(`${status}: ${rowsWritten} written, ${rejected} set aside, ${lag} to go`),
);
process.once("SIGINT", () => query.stop());
await query.awaitTermination();
await s.close();
