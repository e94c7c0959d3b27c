import type { Arena } from "../../columns/arena.js";
import { type Chunk, chunkBytes } from "../../columns/chunk.js";
import { concatChunks } from "../../columns/concat.js";
import type { Reservation } from "../../memory/budget.js";
import type { Join } from "../../plan/relation.js";
import type { OperatorContext } from "../context.js";
import { remainingBuildRows } from "./broadcast.js";
import { Matcher } from "./matcher.js";
import { trackedRows } from "./rows.js";

/** What a hash table takes for a row, besides the row. */
export const TABLE_BYTES_PER_ROW = 32;

type PartitionJoin = (build: Iterable<Chunk>, probe: () => Iterable<Chunk>) => Generator<Chunk>;

/**
 * Joins one partition of two shuffled sides. When the build side is more than the budget allows, as when one key has
 * most of the rows, it is taken a piece at a time, and the probe side is read again for each piece.
 */
export function joinPartitions(join: Join, context: OperatorContext, arena: Arena): PartitionJoin {
  const matcher = new Matcher(join, context, arena);
  const { build: buildSide, probe: probeSide } = matcher.sides;
  const types = buildSide.input.output.map(({ type }) => type);
  const rest = trackedRows(join, probeSide);

  return function* (build, probe) {
    const reservation = context.budget.reserve();
    const probeMatched: Uint8Array[] = [];
    try {
      for (const { chunks, last } of pieces(build, reservation)) {
        const piece = concatChunks(types, chunks.splice(0));
        const built = matcher.build(piece, buildSide.tracked ? new Uint8Array(piece.length) : undefined);
        let index = 0;
        for (const chunk of probe()) {
          if (probeSide.tracked) probeMatched[index] ??= new Uint8Array(chunk.length);
          const matched = probeMatched.at(index++);
          yield* matcher.probe(built, chunk, matched);
          if (matched && last) yield rest(chunk, matched);
        }
        if (built.matched) yield* remainingBuildRows(join, piece, built.matched, context.settings.batchRows);
      }
    } finally {
      reservation.release();
    }
  };
}

/** Runs of chunks that fit the budget. There is at least one. */
function* pieces(build: Iterable<Chunk>, reservation: Reservation): Generator<{ chunks: Chunk[]; last: boolean }> {
  let chunks: Chunk[] = [];
  for (const chunk of build) {
    // Joining the chunks into one holds them twice for a moment.
    const bytes = 2 * chunkBytes(chunk) + chunk.length * TABLE_BYTES_PER_ROW;
    if (!reservation.resize(reservation.bytes + bytes) && chunks.length > 0) {
      yield { chunks, last: false };
      chunks = [];
      reservation.resize(bytes);
    }
    chunks.push(chunk);
  }
  yield { chunks, last: true };
}
