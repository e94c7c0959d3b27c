// A join whose build side every thread holds whole.

import { paced } from "../../backpressure/paced.js";
import type { Arena } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { slicesOf } from "../../columns/take.js";
import type { Join } from "../../plan/relation.js";
import type { Operator, OperatorContext } from "../context.js";
import { Matcher } from "./matcher.js";
import { trackedRows } from "./rows.js";
import { joinSides } from "./sides.js";

/** Streams the probe side past the build side, in order. `buildMatched` gets the marks of a tracked build side. */
export function probe(
  join: Join,
  build: Chunk,
  buildMatched: Uint8Array | undefined,
  context: OperatorContext,
  arena: Arena,
): Operator {
  const matcher = new Matcher(join, context, arena);
  const { probe: side, givesPairs } = matcher.sides;
  const built = matcher.build(build, buildMatched);
  const rest = trackedRows(join, side);
  function* each(chunk: Chunk): Generator<Chunk> {
    const matched = side.tracked ? new Uint8Array(chunk.length) : undefined;
    yield* matcher.probe(built, chunk, matched, givesPairs);
    if (!matched || givesPairs) return;
    arena.clear();
    yield rest(chunk, matched, arena);
  }
  return (pace) => paced(pace, () => ({ each }));
}

/** What a tracked build side gives once all of the probe side has gone past. */
export function* remainingBuildRows(
  join: Join,
  build: Chunk,
  matched: Uint8Array,
  batchRows: number,
): Generator<Chunk> {
  const rest = trackedRows(join, joinSides(join).build);
  let start = 0;
  for (const slice of slicesOf(build, batchRows)) {
    yield rest(slice, matched.subarray(start, start + slice.length));
    start += slice.length;
  }
}
