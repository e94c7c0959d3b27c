import { MessageChannel, type MessagePort } from "node:worker_threads";
import type { Part } from "../encode/encoder.js";

/** Smaller buffers may be slices of Node's pool, and are not worth the call. */
const LEAST_BYTES = 1 << 16;

let nowhere: MessagePort | undefined;

/**
 * Frees the bytes of a part that has been sent, by moving them to a port that is closed. Left to the collector, they
 * cost the calling thread a full collection for every few megabytes.
 */
export function freePart({ bytes }: Part): void {
  const { buffer } = bytes;
  // A part that was read back from disk shares its buffer with the origins of its rows.
  if (bytes.length < LEAST_BYTES || bytes.length < buffer.byteLength || !(buffer instanceof ArrayBuffer)) return;
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(undefined, [buffer]);
}
