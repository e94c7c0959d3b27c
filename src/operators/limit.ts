import { defer, EMPTY, type MonoTypeOperatorFunction, map, takeWhile } from "rxjs";
import type { Chunk } from "../columns/chunk.js";
import { sliceChunk } from "../columns/take.js";

/** Passes `count` rows after the first `offset`, then unsubscribes, which stops the source. */
export function limit(count = Number.POSITIVE_INFINITY, offset = 0): MonoTypeOperatorFunction<Chunk> {
  return (chunks) =>
    defer(() => {
      if (count === 0) return EMPTY;
      let seen = 0;
      return chunks.pipe(
        map((chunk) => {
          const within = (row: number): number => Math.min(Math.max(row - seen, 0), chunk.length);
          const kept = sliceChunk(chunk, within(offset), within(offset + count));
          seen += chunk.length;
          return kept;
        }),
        takeWhile(() => seen < offset + count, true),
      );
    });
}
