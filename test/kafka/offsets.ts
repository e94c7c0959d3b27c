// Topics that change under a checkpoint, and brokers that cannot be reached.
import { expect, it } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { millrace } from "../support/cli.js";
import { eventually, expectFailure, expectSuccess, numbered } from "./support.js";

export function offsetTests({ broker, db, start, drain, arrives, expectOnce, stored }) {
  it("K6: fails when the wanted offsets have been deleted, or goes on from the earliest when told to", async () => {
    const topic = await broker.create("k6");
    await broker.send(topic, numbered(0, 10));
    expectSuccess(await drain(topic));
    await broker.send(topic, numbered(10, 30));
    await broker.deleteBefore(topic, 0, 25);
    expectFailure(
      await drain(topic),
      "DATA_LOSS",
      /partition 0: offset 10 is wanted, but the earliest is now 25/,
      "failOnDataLoss",
    );
    const lossy = await drain(topic, "--no-fail-on-data-loss");
    expect(lossy).toMatchObject({ status: 0, stderr: expect.stringMatching(/note: .*goes on from offset 25/) });
    expect(await db.column("SELECT id::int FROM k6 WHERE id >= 9 ORDER BY id")).toEqual([9, 25, 26, 27, 28, 29]);
  });

  it("K6: finds the loss under a running stream too", async () => {
    const topic = await broker.create("k6_running");
    await broker.send(topic, numbered(0, 10));
    const run = start(topic, "--config", "max.partition.fetch.bytes=1");
    await arrives(topic, 10);
    await run.freeze();
    // A fetch that was under way gets one batch at the most, however late the broker answers it.
    for (const from of [10, 20]) await broker.send(topic, numbered(from, from + 10));
    await broker.deleteBefore(topic, 0, 25);
    run.child.kill("SIGCONT");
    expectFailure(await run.done, "DATA_LOSS", "the earliest is now 25");
  });

  it("K7: reads what transactions committed, and ends though a marker has the last offset", async () => {
    const topic = await broker.create("k7", 2);
    await broker.send(topic, [{ value: { id: -1 }, partition: 1 }]);
    await broker.deleteBefore(topic, 1, 1);
    await broker.transact(
      topic,
      ["commit", [...numbered(0, 5)]],
      ["abort", [...numbered(100, 105)]],
      ["commit", [...numbered(5, 8)]],
      ["abort", [...numbered(200, 202)]],
    );
    await eventually(async () => expect((await broker.rangeOf(topic)).highOffset).toBe(19));
    expectSuccess(await drain(topic));
    await expectOnce(topic, 8);
    expect(await stored(topic)).toEqual([19, 1]);
  });

  it("K7: takes the gaps of compaction for no loss", async () => {
    const topic = await broker.create("k7_compact", 1, {
      "cleanup.policy": "compact",
      "segment.ms": "100",
      "min.cleanable.dirty.ratio": "0",
    });
    const keyed = (from, to) =>
      [...numbered(from, to)].map((message) => ({ ...message, key: String(message.value.id) }));
    await broker.send(topic, keyed(0, 2));
    expectSuccess(await drain(topic));
    await broker.send(topic, [...keyed(2, 10), ...keyed(2, 10), ...keyed(2, 10)]);
    let count = 10;
    await eventually(async () => {
      await broker.send(topic, keyed(count, ++count));
      expect(await broker.read(topic)).toHaveLength(count);
    });
    expectSuccess(await drain(topic));
    await expectOnce(topic, count);
  });

  it("K8: reads added partitions from their beginning, though it started at the latest", async () => {
    const topic = await broker.create("k8");
    await broker.send(topic, numbered(900, 905));
    const run = start(topic, "--starting-offsets", "latest");
    await eventually(async () => expect(await stored(topic)).toEqual([5]));
    await broker.grow(topic, 2);
    await broker.send(topic, numbered(0, 10, 2));
    await arrives(topic, 10);
    expectSuccess(await run.stop());
    await broker.grow(topic, 3);
    await broker.send(topic, numbered(10, 20, 3));
    expectSuccess(await drain(topic, "--starting-offsets", "latest"));
    await expectOnce(topic, 20);
  });

  it("K9: fails with the near name of a misspelt topic, and makes nothing", async () => {
    await broker.create("k9_invoices");
    expectFailure(await drain("k9_invoises"), "TOPIC_NOT_FOUND", 'Did you mean "k9_invoices"?');
    expect(await broker.topics()).not.toContain("k9_invoises");
    expect(await db.value("SELECT to_regclass('k9_invoises')")).toBeNull();
  });

  it("K9: takes an empty topic for no error, and loads its first messages when they come", async () => {
    const topic = await broker.create("k9_empty");
    expectSuccess(await drain(topic));
    const run = start(topic);
    await eventually(() => expect(run.text.stderr).toContain("waits for its first rows"));
    await broker.send(topic, numbered(0, 5));
    await arrives(topic, 5);
    expectSuccess(await run.stop());
  });

  it("K10: fails when the topic has been made again and ends below the stored offset", async () => {
    const topic = await broker.create("k10");
    await broker.send(topic, numbered(0, 10));
    const run = start(topic);
    await arrives(topic, 10);
    await broker.remove(topic);
    await broker.create(topic);
    const parts = ["the offsets went backwards", "A new checkpoint name starts afresh"];
    expectFailure(await run.done, "OFFSETS_WENT_BACKWARDS", ...parts);
    expectFailure(await drain(topic), "OFFSETS_WENT_BACKWARDS", ...parts);
    await broker.send(topic, numbered(10, 13));
    expectFailure(await drain(topic), "OFFSETS_WENT_BACKWARDS", ...parts);
    expectSuccess(await drain(topic, "--checkpoint", "k10-v2"));
    await expectOnce(topic, 13);
  });

  async function remake(topic: string, messages) {
    await broker.remove(topic);
    await broker.create(topic);
    await broker.send(topic, messages);
  }

  it("K10: fails when the topic has been made again and has grown past the stored offset", async () => {
    const topic = await broker.create("k10_grown");
    await broker.send(topic, numbered(0, 10));
    expectSuccess(await drain(topic));
    await remake(topic, numbered(10, 30));
    expectFailure(await drain(topic), "TOPIC_REPLACED", "partition 0: the message at offset 9", "starts afresh");
    await expectOnce(topic, 10);
    expectSuccess(await drain(topic, "--no-fail-on-data-loss"));
    await expectOnce(topic, 30);
  });

  it("K10: finds that too when it happens behind the back of a running stream", async () => {
    const topic = await broker.create("k10_behind");
    await broker.send(topic, numbered(0, 10));
    const run = start(topic);
    await arrives(topic, 10);
    await run.freeze();
    await remake(topic, numbered(10, 30));
    run.child.kill("SIGCONT");
    expectFailure(await run.done, "TOPIC_REPLACED");
    await expectOnce(topic, 10);
  });

  const from = (brokers: string) => millrace(["stream", `kafka://${brokers}/k14`, "--to", db.url, "--table", "k14"]);

  it("K14: fails with the address when nothing listens, or when the broker advertises a closed port", async () => {
    await broker.create("k14");
    const closed = `127.0.0.1:${await freePort()}`;
    const { brokers, advertised } = broker.server.misleading;
    const [silent, misled] = await Promise.all([from(closed), from(brokers)]);
    expectFailure(silent, "CONNECTION_FAILED", closed, "refused");
    expectFailure(misled, "CONNECTION_FAILED", advertised, "advertised.listeners");
  }, 60_000);
}
