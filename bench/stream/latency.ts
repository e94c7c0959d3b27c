import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import type { Message } from "../../test/support/kafka-client.js";
import { orders } from "./orders.js";

export const RATE = 5000;
/** The first seconds, in which the process starts and warms up, are left out. */
const [WARM_SECONDS, SECONDS] = [5, 30];
export const LATENCY_MESSAGES = RATE * (WARM_SECONDS + SECONDS);

/**
 * Produces at a steady rate while a reader polls the table. A row's latency runs from when it was due to be sent until
 * a query has returned it. The table has a column `arrival` that numbers its rows, with an index.
 */
export async function latencies(
  send: (messages: Iterable<Message>) => Promise<void>,
  client: pg.Client,
  table: string,
): Promise<string> {
  const started = Date.now();
  const dueAt = (id: number): number => started + (1000 * id) / RATE;
  async function produce(): Promise<void> {
    for (let sent = 0; sent < LATENCY_MESSAGES; await sleep(5)) {
      const due = Math.min(Math.floor(((Date.now() - started) * RATE) / 1000), LATENCY_MESSAGES);
      await send(orders(sent, due, dueAt));
      sent = due;
    }
  }
  const waits: number[] = [];
  async function watch(): Promise<void> {
    for (let seen = 0, last = 0; seen < LATENCY_MESSAGES; await sleep(10)) {
      const { rows } = await client.query(`SELECT arrival, id::int FROM ${table} WHERE arrival > $1 ORDER BY arrival`, [
        last,
      ]);
      const now = Date.now();
      for (const { id } of rows) if (id >= RATE * WARM_SECONDS) waits.push(now - dueAt(id));
      seen += rows.length;
      last = rows.at(-1)?.arrival ?? last;
    }
  }
  await Promise.all([produce(), watch()]);
  waits.sort((a, b) => a - b);
  const at = (share: number): number => Math.round(waits[Math.floor(share * (waits.length - 1))]);
  return `median ${at(0.5)} ms, 99th percentile ${at(0.99)} ms, most ${at(1)} ms`;
}
