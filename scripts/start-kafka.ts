// Runs a throwaway broker until Ctrl-C: npx tsx scripts/start-kafka.ts [PORT]
import { startBroker } from "../test/support/kafka-server.js";

const broker = await startBroker({ port: Number(process.argv[2] ?? 9092), optimized: true });
console.log(`Kafka is listening on ${broker.brokers}.`);
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => broker.stop());
