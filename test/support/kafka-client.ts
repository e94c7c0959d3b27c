// What tests and benchmarks do to a broker, through node-rdkafka itself rather than through the connector.
import { once } from "node:events";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

function load() {
  try {
    return createRequire(import.meta.url)("node-rdkafka");
  } catch {
    return undefined;
  }
}

export const Kafka = load();

export const ask = (client, method: string, ...args) => promisify(client[method]).call(client, ...args);

export interface Message {
  readonly value: string | Uint8Array | object | null;
  readonly key?: string;
  readonly partition?: number;
  readonly timestamp?: number;
  readonly headers?: readonly Record<string, string>[];
}

export async function connectProducer(settings: object) {
  const producer = new Kafka.Producer({
    "linger.ms": 2,
    "allow.auto.create.topics": false,
    "reconnect.backoff.max.ms": 500,
    ...settings,
  });
  await ask(producer, "connect", {});
  return {
    producer,
    /** Waits until the broker has them. */
    async send(topic: string, messages: Iterable<Message>) {
      for (const { value, key, partition = 0, timestamp, headers } of messages) {
        const isRaw = typeof value === "string" || value instanceof Uint8Array;
        const bytes = value === null ? null : Buffer.from(isRaw ? value : JSON.stringify(value));
        for (let isQueued = false; !isQueued; ) {
          try {
            isQueued = producer.produce(topic, partition, bytes, key, timestamp, undefined, headers) ?? true;
          } catch (error) {
            if (error.code !== Kafka.CODES.ERRORS.ERR__QUEUE_FULL) throw error;
            producer.poll();
            await sleep(10);
          }
        }
      }
      await ask(producer, "flush", 120_000);
    },
    close: () => ask(producer, "disconnect"),
  };
}

/** librdkafka's own stand-in for a broker. It makes topics on first use, and knows no transactions. */
export async function startMock() {
  const client = await connectProducer({ "test.mock.num.brokers": 1, "allow.auto.create.topics": true, log_level: 3 });
  const [{ host, port }] = (await ask(client.producer, "getMetadata", {})).brokers;
  return { ...client, brokers: `${host}:${port}` };
}

export async function connectKafka(brokers: string) {
  const address = { "bootstrap.servers": brokers, log_level: 0 };
  const admin = Kafka.AdminClient.create(address);
  const client = await connectProducer({ ...address, "enable.idempotence": true });
  const rangeOf = (topic: string, partition = 0) =>
    ask(client.producer, "queryWatermarkOffsets", topic, partition, 5000);

  async function awaitPartitions(topic: string, count: number) {
    for (; ; await sleep(50)) {
      const [found] = (await ask(client.producer, "getMetadata", { topic, allTopics: false })).topics;
      if (found.partitions.length !== count) continue;
      if (count === 0 || (await rangeOf(topic, count - 1).catch(() => undefined))) return;
    }
  }

  async function withConsumer(settings: object, work) {
    const consumer = new Kafka.KafkaConsumer(
      { ...address, "fetch.wait.max.ms": 20, "enable.auto.commit": false, ...settings },
      {},
    );
    await ask(consumer, "connect", {});
    return work(consumer).finally(() => ask(consumer, "disconnect"));
  }

  return {
    send: client.send,
    rangeOf,
    async create(topic: string, partitions = 1, config = {}) {
      await ask(admin, "createTopic", { topic, num_partitions: partitions, replication_factor: 1, config }, 30_000);
      await awaitPartitions(topic, partitions);
      return topic;
    },
    async grow(topic: string, partitions: number) {
      await ask(admin, "createPartitions", topic, partitions, 30_000);
      await awaitPartitions(topic, partitions);
    },
    async remove(topic: string) {
      await ask(admin, "deleteTopic", topic, 30_000);
      await awaitPartitions(topic, 0);
    },
    topics: async () => (await ask(client.producer, "getMetadata", {})).topics.map(({ name }) => name),
    /** Sends each list in a transaction of its own, and commits or aborts it. */
    async transact(topic: string, ...transactions: [how: "commit" | "abort", Message[]][]) {
      const { producer, send, close } = await connectProducer({ ...address, "transactional.id": `test-${topic}` });
      await ask(producer, "initTransactions", 30_000);
      for (const [how, messages] of transactions) {
        await ask(producer, "beginTransaction");
        await send(topic, messages);
        await ask(producer, `${how}Transaction`, 30_000);
      }
      await close();
    },
    /** The committed messages of one partition. */
    read: (topic: string, partition = 0) =>
      withConsumer({ "group.id": "test", "enable.partition.eof": true }, async (consumer) => {
        const messages = [];
        let isAtEnd = false;
        consumer.on("partition.eof", () => (isAtEnd = true)).assign([{ topic, partition, offset: -2 }]);
        consumer.setDefaultConsumeTimeout(20);
        while (!isAtEnd) messages.push(...(await ask(consumer, "consume", 1000)));
        return messages;
      }),
    groupOffset: (group: string, topic: string, partition = 0) =>
      withConsumer(
        { "group.id": group },
        async (consumer) => (await ask(consumer, "committed", [{ topic, partition }], 30_000))[0].offset,
      ),
    /** Moves the start of a partition's log, as retention does. */
    async deleteBefore(topic: string, partition: number, offset: number) {
      await deleteRecords(brokers, topic, partition, offset);
      while ((await rangeOf(topic, partition)).lowOffset < offset) await sleep(20);
    },
    async close() {
      admin.disconnect();
      await client.close();
    },
  };
}

/** node-rdkafka has no call for the request DeleteRecords, so this sends version 1 of it by hand. */
async function deleteRecords(brokers: string, topic: string, partition: number, offset: number) {
  const int = (bytes: number, value: number) => Buffer.from(value.toString(16).padStart(2 * bytes, "0"), "hex");
  const header = [int(2, 21), int(2, 1), int(4, 1), int(2, 0)];
  const body = [
    int(4, 1),
    int(2, topic.length),
    Buffer.from(topic),
    int(4, 1),
    int(4, partition),
    int(8, offset),
    int(4, 5000),
  ];
  const request = Buffer.concat([...header, ...body]);
  const [host, port] = brokers.split(":");
  const socket = connect(Number(port), host);
  socket.write(Buffer.concat([int(4, request.length), request]));
  await once(socket, "data");
  socket.destroy();
}
