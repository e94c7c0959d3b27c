// What needs no real broker, so that it runs where there is no Java.
import { session } from "millrace";
import { afterAll, beforeAll, expect, it } from "vitest";
import { millrace } from "../support/cli.js";
import { describeMockKafka } from "../support/kafka.js";
import { startMock } from "../support/kafka-client.js";
import { scratch } from "../support/scratch.js";
import { numbered } from "./support.js";

describeMockKafka("Kafka's mock cluster", () => {
  const { path } = scratch();
  const s = session();
  let mock: Awaited<ReturnType<typeof startMock>>;
  beforeAll(async () => {
    mock = await startMock();
  });
  afterAll(() => Promise.all([s.close(), mock.close()]));

  it("streams into the embedded database, and goes on from its checkpoint", async () => {
    const url = `pglite:${path("embedded")}`;
    for (const from of [0, 100]) {
      await mock.send("orders", numbered(from, from + 100, 4));
      const frame = s.readStream.kafka({ brokers: mock.brokers, topic: "orders" });
      const query = await frame.writeStream
        .trigger({ availableNow: true })
        .postgres(url, { table: "orders", checkpoint: "v1" });
      await query.awaitTermination();
    }
    const found = s.read.postgres(url, { query: "SELECT count(*) AS rows, count(DISTINCT id) AS ids FROM orders" });
    expect(await found.collect()).toEqual([{ rows: 200, ids: 200 }]);
  });

  it("refuses to start past the end, and stores nothing", async () => {
    await mock.send("short", numbered(0, 3));
    const start = (offset: number) =>
      s.readStream
        .kafka({ brokers: mock.brokers, topic: "short", startingOffsets: { short: { 0: offset } } })
        .writeStream.trigger({ availableNow: true })
        .memory("short", { checkpoint: path("short") });
    await expect(start(20)).rejects.toThrow("offset 20 of short/0, which ends at 3");
    await (await start(2)).awaitTermination();
    expect(await s.table("short").count()).toBe(1);
  });

  it("does not start on messages that give no columns", async () => {
    await mock.send("junk", [{ value: "not JSON" }]);
    const start = s.readStream.kafka({ brokers: mock.brokers, topic: "junk" }).writeStream.memory("junk");
    await expect(start).rejects.toMatchObject({ code: "UNABLE_TO_INFER_SCHEMA" });
  });

  it.each([
    [{ topics: "orders" }, /Did you mean "topic"/],
    [{}, /either topics or a pattern/],
    [{ topic: "a/b" }, /letters, digits/],
    [{ pattern: "(" }, /not a regular expression/],
    [{ topic: "orders", format: "csv" }, /Pass a schema/],
    [{ topic: "orders", include: ["ofset"] }, /Did you mean "offset"/],
    [{ topic: "orders", startingOffsets: "soon" }, /"earliest", "latest"/],
    [{ topic: "orders", schema: "id int", startingOffsets: { orders: { 9: 0 } } }, /no partition that is read/],
    [{ topic: "orders", schema: "key int", include: ["key"] }, /already have a column "key"/],
    [{ topic: "orders", config: { "no.such": 1 } }, /No such configuration property/],
    [{ topic: "orders", config: { "enable.auto.commit": true } }, /cannot be changed/],
  ])("refuses the options %j", async (options, message) => {
    await expect(s.read.kafka({ brokers: mock.brokers, ...options }).collect()).rejects.toThrow(message);
  });

  it("ends with status 2 when the source is no topic", async () => {
    const run = await millrace(["stream", "kafka://user:hunter2@host/orders", "--to", "pglite:none", "--table", "t"]);
    expect(run).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: The source must be kafka:\/\/HOST:PORT\/TOPIC/),
    });
  });
});
