import type { Arena } from "../../columns/arena.js";
import { CHUNK_BYTES, type Chunk, chunkBytes } from "../../columns/chunk.js";
import { concatChunks } from "../../columns/concat.js";
import { pack, unpack } from "../../columns/pack.js";
import { partitionRows } from "../../columns/partition.js";
import { compileExpressions } from "../../compile/index.js";
import { partialAggregate } from "../../operators/aggregate/index.js";
import type { Collector, OperatorContext } from "../../operators/context.js";
import { hashRows } from "../../operators/hash/index.js";
import { rangePartitioner, topRows } from "../../operators/sort/index.js";
import type { StageContext } from "./context.js";
import type { Collecting, Output, Partitioning, ShuffledBlock, ShuffleEnding, Writer } from "./spec.js";

/** Rows wait until each bucket has a block of this size, which is worth sending, as far as the memory allows. */
const BLOCK_BYTES = 128 << 10;
const [LEAST_WAITING, MOST_WAITING] = [4 << 20, 32 << 20];

/** Partitions a thread's rows into buckets, and packs them for the store. */
export function shuffleWriter({ collecting, partitioning }: ShuffleEnding, context: StageContext): Writer {
  const collector = collecting && collectorOf(collecting, context);
  context.scope.defer(() => collector?.release());
  const arena = context.arena();
  const blocksOf = partitioning
    ? partitioned(partitioning, context, arena)
    : (chunks: Chunk[]) => joined(chunks, arena);
  const enough = partitioning
    ? Math.max(Math.min(partitioning.count * BLOCK_BYTES, context.budget.limit / 8, MOST_WAITING), LEAST_WAITING)
    : CHUNK_BYTES / 4;
  const waiting: Chunk[] = [];
  let bytes = 0;

  function* flush(): Generator<Output> {
    if (waiting.length === 0) return;
    bytes = 0;
    const blocks = blocksOf(waiting.splice(0));
    arena.clear();
    yield { kind: "blocks", blocks };
  }
  function* add(chunks: Iterable<Chunk>): Generator<Output> {
    for (const chunk of chunks) {
      if (chunk.length > 0) waiting.push(chunk);
      bytes += chunkBytes(chunk);
      if (bytes >= enough) yield* flush();
    }
  }
  return {
    write: (chunk) => add(collector ? collector.add(chunk) : [chunk]),
    endPartition: () => (partitioning ? [] : flush()),
    *close() {
      yield* add(collector?.flush() ?? []);
      yield* flush();
    },
  };
}

function collectorOf(collecting: Collecting, context: OperatorContext): Collector {
  return collecting.kind === "top"
    ? topRows(collecting.keys, collecting.columns, collecting.count, context)
    : partialAggregate(collecting.aggregate, context);
}

function blockOf(bucket: number, chunk: Chunk): ShuffledBlock {
  return { bucket, rows: chunk.length, block: pack(chunk) };
}

function joined(chunks: readonly Chunk[], arena: Arena): ShuffledBlock[] {
  const types = chunks[0].columns.map((column) => column.type);
  return [blockOf(0, concatChunks(types, chunks, arena))];
}

function partitioned(
  partitioning: Partitioning,
  context: OperatorContext,
  arena: Arena,
): (chunks: readonly Chunk[]) => ShuffledBlock[] {
  const bucketsOf = partitioner(partitioning, context, arena);
  return (chunks) =>
    partitionRows(chunks, bucketsOf, partitioning.count, arena).map(({ bucket, chunk }) => blockOf(bucket, chunk));
}

function partitioner(partitioning: Partitioning, context: OperatorContext, arena: Arena): (chunk: Chunk) => Int32Array {
  const { count } = partitioning;
  if (partitioning.kind === "range") {
    return rangePartitioner(partitioning.keys, partitioning.columns, unpack(partitioning.sample), count, context);
  }
  const keysOf =
    partitioning.kind === "hash"
      ? compileExpressions(partitioning.keys, partitioning.columns, context)
      : (chunk: Chunk) => partitioning.keys.map((key) => chunk.columns[key]);
  return (chunk) => toBuckets(hashRows(keysOf(chunk), chunk.length, arena), count);
}

/** Buckets go by a hash's high bits, which leaves the low ones for the hash tables within a bucket. */
function toBuckets(hashes: Int32Array, count: number): Int32Array {
  for (let row = 0; row < hashes.length; row++) hashes[row] = (hashes[row] >>> 0) * count * 2 ** -32;
  return hashes;
}
