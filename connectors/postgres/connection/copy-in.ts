import { createRequire } from "node:module";
import { pipeline } from "node:stream/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Notifier } from "millrace/connector/columns";
import type { Client } from "pg";
import { BINARY_HEADER, BINARY_TRAILER, type CopyFormat, type CopyIn, copyInStatement } from "./connection.js";

/** The server reads a whole message before it parses any of it, so one should fit in its processor's cache. */
const MESSAGE_BYTES = 1 << 16;

export function startCopyIn(
  client: Client,
  into: string,
  format: CopyFormat,
  explain: (error: unknown) => unknown,
): CopyIn & { abandon(): void } {
  const { from }: typeof import("pg-copy-streams") = createRequire(import.meta.url)("pg-copy-streams");
  // With no buffer, the next message is asked for only when the socket has the last.
  const copy = client.query(from(copyInStatement(into, format), { highWaterMark: 0 }));
  const socket = client.connection.stream;
  const changes = new Notifier();
  const fail = (error: unknown): void => changes.fail(explain(error));
  let waiting: Uint8Array | undefined;
  let isEnding = false;

  async function* messages(): AsyncGenerator<Uint8Array> {
    if (format === "binary") yield BINARY_HEADER;
    for (;;) {
      await changes.until(() => waiting !== undefined || isEnding);
      if (!waiting) break;
      for (let at = 0; at < waiting.length; at += MESSAGE_BYTES) {
        // Otherwise a message's five-byte head is a packet of its own, and wakes the server.
        socket.cork();
        process.nextTick(() => socket.uncork());
        yield waiting.subarray(at, at + MESSAGE_BYTES);
      }
      // The stream calls back before the bytes have left. An empty write calls back after all that came before it.
      if (socket.writableLength > 0) await new Promise((resolve) => socket.write("", resolve));
      waiting = undefined;
      changes.notify();
    }
    if (format === "binary") yield BINARY_TRAILER;
  }
  // The pipeline reports an error only when `messages` has ended, and that may be waiting for rows.
  pipeline(messages, copy.once("error", fail)).then(changes.notify, changes.fail);

  return {
    async write(rows) {
      waiting = rows;
      changes.notify();
      await changes.until(() => !waiting);
      // A socket that takes every write at once would otherwise never get to read the server's complaint.
      if (rows.length >= MESSAGE_BYTES) await nextTurn();
    },
    async end() {
      isEnding = true;
      changes.notify();
      await changes.until(() => copy.writableFinished);
      return copy.rowCount;
    },
    abandon() {
      // The stream has a connection from the start of its statement to the end.
      (copy as { connection?: { sendCopyFail(reason: string): void } }).connection?.sendCopyFail("the job was stopped");
    },
  };
}
