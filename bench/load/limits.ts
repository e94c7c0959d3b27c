// What stays bounded: memory, whatever the input's size and the server's speed, and connections.
import { setTimeout as sleep } from "node:timers/promises";
import { startRelay } from "../../test/support/relay.js";
import type { Bench } from "../harness/bench.js";
import { ordersCsv } from "../harness/peers.js";
import { timeProcess } from "../harness/process.js";
import { load, node } from "./commands.js";
import type { OrdersTable } from "./orders-table.js";
import { ROWS } from "./races.js";

/** Every queue is full long before this, so the rest of the file may then go at full speed. */
const SLOW_SECONDS = 30;

/** Lets through a megabyte a second, over all connections together. */
function slowRelay(url: string) {
  const until = performance.now() + 1000 * SLOW_SECONDS;
  let free = 0;
  return startRelay(url, (bytes, client, server) => {
    const now = performance.now();
    free = Math.max(free, now) + bytes.length / 1000;
    if (now < until) setTimeout(() => client.resume(), free - now);
    else if (server.writableNeedDrain) server.once("drain", () => client.resume());
    else return true;
    client.pause();
    return true;
  });
}

export async function limits(bench: Bench, { url, reset, value }: OrdersTable): Promise<void> {
  async function loading(rows: number, to = url) {
    const command = load(await ordersCsv(rows), to);
    await reset();
    const sample = await timeProcess(command);
    const loaded = Number(await value("SELECT count(*) FROM orders"));
    if (loaded !== rows) throw new Error(`${loaded} rows were loaded, not ${rows}.`);
    return sample;
  }

  const tenfold = "Memory and time of a load of ten times the rows";
  if (bench.wants(tenfold)) {
    const [base, large] = [await loading(ROWS), await loading(10 * ROWS)];
    const memory = `${large.peakMB.toFixed(0)} MB against ${base.peakMB.toFixed(0)} MB`;
    bench.figure(tenfold, `${memory}; ${(large.seconds / base.seconds).toFixed(1)} times as long`);
  }

  const slowed = "Memory of a load into a server slowed to 1 MB/s";
  if (bench.wants(slowed)) {
    const base = await loading(ROWS);
    const relay = await slowRelay(url);
    const slow = await loading(ROWS, relay.url).finally(relay.close);
    bench.figure(slowed, `${slow.peakMB.toFixed(0)} MB against ${base.peakMB.toFixed(0)} MB`);
  }

  const partitions = "A load in 200,000 partitions with maxConnections: 4";
  if (bench.wants(partitions)) {
    const csv = await ordersCsv(1_000_000);
    await reset();
    const job = timeProcess(node("partitions.mjs", csv, url, "200000"));
    let most = 0;
    while (!(await Promise.race([job, sleep(10)]))) {
      const ours = await value("SELECT count(*) FROM pg_stat_activity WHERE application_name LIKE 'millrace%'");
      most = Math.max(most, Number(ours));
    }
    const { seconds, peakMB } = await job;
    const rows = Number(await value("SELECT count(*) FROM orders")).toLocaleString("en");
    bench.figure(
      partitions,
      `${rows} rows in ${seconds.toPrecision(3)} s (${peakMB.toFixed(0)} MB), at most ${most} connections`,
    );
  }
}
