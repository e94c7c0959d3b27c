import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Chunk, isNull, MillraceError, messageOf, originOf, type Vector } from "millrace/connector";
import type Kafka from "node-rdkafka";
import { answer, consumerLink, Link, loadKafka, PATIENCE_MILLISECONDS } from "./client.js";
import { topicNotFound } from "./cluster.js";
import type { KafkaWriteOptions } from "./options.js";

const QUEUE_FULL = -184;
/** Timed out, in the queue or out of it; no connection; no broker up. */
const UNREACHABLE = [-185, -192, -195, -187];
const TRANSACTION_PATIENCE = 30_000;

interface Clients {
  readonly producer: Link<Kafka.Producer>;
  /** Its group's offset is the count of a stream's epochs that the topic has. */
  readonly counter?: Link<Kafka.KafkaConsumer>;
}

/** The client sends a buffer that has no memory behind it as a null, which is a tombstone. */
const EMPTY = Buffer.alloc(128).subarray(0, 0);

function bytesAt(vector: Vector | undefined, row: number): Buffer | null {
  if (!vector || isNull(vector, row)) return null;
  const { bytes, offsets } = vector;
  if (offsets[row] === offsets[row + 1]) return EMPTY;
  return Buffer.from(bytes.buffer, bytes.byteOffset + offsets[row], offsets[row + 1] - offsets[row]);
}

/** Writes to one topic in transactions. After a failure it starts again with new clients. */
export class Producer {
  private readonly options: KafkaWriteOptions;
  private readonly isStream: boolean;
  /** A stream keeps its id, so that its next process aborts what a dead one left open. */
  private readonly id: string;
  private links: Link<Kafka.Producer | Kafka.KafkaConsumer>[] = [];
  private clients: Clients | undefined;
  private epochsDone = 0;
  private isInTransaction = false;

  constructor(options: KafkaWriteOptions, stream: string | undefined) {
    this.options = options;
    this.isStream = stream !== undefined;
    this.id = `millrace-${stream ?? randomUUID()}`;
  }

  /** Says whether the epoch is still to be written. */
  async ready(epoch: number | undefined): Promise<boolean> {
    this.clients ??= await this.attempt(() => this.connect());
    return epoch === undefined || epoch >= this.epochsDone;
  }

  send(part: Chunk, signal: AbortSignal): Promise<void> {
    const { client } = (this.clients as Clients).producer;
    const [values, keys] = part.columns;
    return this.attempt(async () => {
      if (!this.isInTransaction) await answer((done) => client.beginTransaction(done));
      this.isInTransaction = true;
      for (let row = 0; row < part.length; ) {
        try {
          client.produce(this.options.topic, null, bytesAt(values, row), bytesAt(keys, row));
          row++;
        } catch (cause) {
          if ((cause as Kafka.LibrdKafkaError).code !== QUEUE_FULL) throw this.failure(cause, part, row);
          client.poll();
          await sleep(5, undefined, { signal });
        }
      }
      client.poll();
    });
  }

  async commit(epoch: number | undefined): Promise<void> {
    if (!this.isInTransaction) return;
    const { producer, counter } = this.clients as Clients;
    await this.attempt(async () => {
      if (counter && epoch !== undefined) {
        const count = [{ topic: this.options.topic, partition: 0, offset: epoch + 1 }];
        await answer((done) =>
          producer.client.sendOffsetsToTransaction(count, counter.client, TRANSACTION_PATIENCE, done),
        );
      }
      await answer((done) => producer.client.commitTransaction(TRANSACTION_PATIENCE, done));
    });
    this.isInTransaction = false;
    this.epochsDone = (epoch ?? 0) + 1;
  }

  async abort(): Promise<void> {
    if (this.isInTransaction) await this.close();
  }

  async close(): Promise<void> {
    const { clients, links, isInTransaction } = this;
    [this.clients, this.links, this.isInTransaction] = [undefined, [], false];
    if (clients && isInTransaction) {
      await answer((done) => clients.producer.client.abortTransaction(PATIENCE_MILLISECONDS, done)).catch(() => {});
    }
    await Promise.allSettled(links.map((link) => link.close()));
  }

  private async connect(): Promise<Clients> {
    const { options, id } = this;
    const { topic } = options;
    const library = await loadKafka();
    const tuning = {
      "transactional.id": id,
      "queue.buffering.max.kbytes": 32 << 10,
      "transaction.timeout.ms": this.isStream ? 60_000 : 300_000,
    };
    // Equal keys go to the partition that Java's clients would choose.
    const partitioner = String(options.config?.partitioner ?? "murmur2_random");
    const producer = new Link(options, { tuning }, (settings) => new library.Producer(settings, { partitioner }));
    this.links.push(producer);
    const metadata = await producer.connect(topic);
    if (!metadata.topics.find(({ name }) => name === topic)?.partitions.length)
      throw await topicNotFound(topic, producer);
    await answer((done) => producer.client.initTransactions(TRANSACTION_PATIENCE, done));
    if (!this.isStream) return { producer };
    const counter = await consumerLink(options, id);
    this.links.push(counter);
    await counter.connect(topic);
    const [{ offset = 0 }] = await answer<Kafka.TopicPartitionOffset[]>((done) =>
      counter.client.committed([{ topic, partition: 0 }], TRANSACTION_PATIENCE, done),
    );
    this.epochsDone = Math.max(offset, 0);
    return { producer, counter };
  }

  private async attempt<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      await this.close();
      throw error instanceof MillraceError ? error : this.failure(error);
    }
  }

  private failure(cause: unknown, part?: Chunk, row = 0): MillraceError {
    const { code, isRetriable } = cause as Kafka.LibrdKafkaError;
    const reason = `Could not write to Kafka at ${[this.options.brokers].flat()}: ${messageOf(cause)}.`;
    if (isRetriable || UNREACHABLE.includes(code)) return new MillraceError("CONNECTION_LOST", reason, { cause });
    const hint = /too large/i.test(reason)
      ? "Raise message.max.bytes in config, and max.message.bytes of the topic."
      : undefined;
    return new MillraceError("KAFKA_ERROR", reason, { hint, origin: part && originOf(part, row), cause });
  }
}
