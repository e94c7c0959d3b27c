import type { Arena } from "../../columns/arena.js";
import { type Chunk, chunkBytes } from "../../columns/chunk.js";
import { concatChunks } from "../../columns/concat.js";
import { sharedCopy } from "../../columns/pack.js";
import { cancel } from "../../operators/state/combine.js";
import { SMALL_RUN_BYTES, writeSegments } from "../../operators/state/segment.js";
import type { Output, RunEnding, Writer } from "./spec.js";

/** A key with very many rows is written in pieces of this size. */
const MOST_BYTES = 16 << 20;

/** Turns each partition, which has one range of hashes, into segments. */
export function runWriter({ layout, cancels, sharedBytes }: RunEnding, arena: Arena): Writer {
  const waiting: Chunk[] = [];
  let bytes = 0;
  let room = sharedBytes;
  function copyOf(segment: Uint8Array): Uint8Array {
    room -= segment.length;
    return room >= 0 && segment.length > SMALL_RUN_BYTES ? sharedCopy(segment) : segment.slice();
  }
  function* flush(): Generator<Output> {
    const chunks = waiting.splice(0);
    const all = concatChunks(layout.types, cancels ? cancel(chunks, layout.types) : chunks);
    bytes = 0;
    if (all.length === 0) return;
    for (const segment of writeSegments(all, layout, arena))
      yield { kind: "blocks", blocks: [{ bucket: 0, rows: 0, block: copyOf(segment) }] };
  }
  return {
    write(chunk) {
      waiting.push(chunk);
      bytes += chunkBytes(chunk);
      return bytes < MOST_BYTES || cancels ? [] : flush();
    },
    endPartition: flush,
  };
}
