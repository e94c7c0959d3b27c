import { afterAll, beforeAll } from "vitest";
import { connectKafka, Kafka } from "./kafka-client.js";
import { type Broker, type BrokerOptions, hasBroker, startBroker } from "./kafka-server.js";
import { describeWith } from "./needs.js";
import { postgresBinaries } from "./postgres-server.js";
import { installHint } from "./tools.js";

export const describeMockKafka = describeWith("node-rdkafka", Boolean(Kafka), installHint);

export const describeKafka = describeWith(
  "a Kafka broker and Postgres",
  Boolean(Kafka && hasBroker && postgresBinaries()),
  installHint,
);

/** A broker for the tests of one `describeKafka` block: call it inside the block, outside `it`. */
export function kafka(options?: BrokerOptions) {
  const all = {} as Awaited<ReturnType<typeof connectKafka>> & { server: Broker; brokers: string };
  beforeAll(async () => {
    all.server = await startBroker(options);
    Object.assign(all, await connectKafka(all.server.brokers), { brokers: all.server.brokers });
  });
  afterAll(async () => {
    await all.close?.();
    await all.server?.stop();
  });
  return all;
}
