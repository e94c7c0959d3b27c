import { killTests } from "../kafka/kills.js";
import { outageTests } from "../kafka/processes.js";
import { streams } from "../kafka/support.js";
import { describeKafka, kafka } from "../support/kafka.js";
import { postgres } from "../support/postgres.js";

describeKafka("streams under kills and outages, at full size", () => {
  const broker = kafka({ optimized: true });
  const db = postgres({ durable: true });
  const site = { broker, db, ...streams(broker, db) };
  killTests(site, { messages: 1_000_000, kills: 30, restartsBroker: true });
  outageTests(site, 60_000);
});
