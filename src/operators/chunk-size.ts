import { CHUNK_BYTES } from "../columns/chunk.js";

/** How many of `rows` rows, which take `bytes` together, to put in one chunk. */
export function rowsPerChunk(rows: number, bytes: number, maxRows: number, maxBytes = CHUNK_BYTES): number {
  return Math.max(1, Math.min(maxRows, Math.floor((rows * maxBytes) / Math.max(bytes, 1))));
}
