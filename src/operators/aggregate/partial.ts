import { HEAP } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { lasting } from "../../columns/take.js";
import type { Aggregate } from "../../plan/relation.js";
import type { Collector, OperatorContext } from "../context.js";
import { compileBatch } from "./batch.js";
import { Groups, groupingOf, statesOfRows } from "./groups.js";

/** A table with more groups than this no longer fits the processor's cache, and has to earn its cost. */
const CACHED_GROUPS = 1 << 17;
/** It does not when it has more than this many groups for each row. */
const POOR_REDUCTION = 0.8;
/** After such a table this many rows go by ungrouped, before another is tried. */
const BYPASSED_ROWS = 1 << 21;

/** A user's aggregate may keep the vectors that it is given. */
export const copiesItsInput = ({ calls }: Aggregate): boolean => calls.every(({ user }) => !user);

/** The half of an aggregation that comes before the shuffle. It gives chunks of states, in which a key may repeat. */
export function partialAggregate(node: Aggregate, context: OperatorContext): Collector {
  const grouping = groupingOf(node, context);
  const arena = copiesItsInput(node) ? context.arena() : HEAP;
  const batchOf = compileBatch(node, grouping.aggregators, context, arena);
  const reservation = context.budget.reserve();
  let groups = new Groups(grouping);
  let rows = 0;
  let bypassing = 0;

  function* flush(): Generator<Chunk> {
    if (rows > 0) yield* groups.states();
    groups = new Groups(grouping);
    rows = 0;
    reservation.release();
  }

  function add(chunk: Chunk): Iterable<Chunk> {
    if (chunk.length === 0) return [];
    arena.clear();
    if (bypassing > 0) {
      bypassing -= chunk.length;
      return [lasting(statesOfRows(grouping, batchOf(chunk)))];
    }
    const ids = groups.add(batchOf(chunk), arena);
    rows += chunk.length;
    const isLarge = groups.size > CACHED_GROUPS;
    if (isLarge && groups.size > POOR_REDUCTION * rows) bypassing = BYPASSED_ROWS;
    const isSpent = bypassing > 0 || (isLarge && areAllFrom(ids, groups.size - 2 * chunk.length));
    return reservation.resize(groups.byteLength) && !isSpent ? [] : flush();
  }

  return { add, flush, release: () => reservation.release() };
}

/** When rows come in the order of their keys, they meet only the newest groups, and the others need not be held. */
function areAllFrom(ids: Int32Array, first: number): boolean {
  for (let row = 0; row < ids.length; row++) if (ids[row] < first) return false;
  return true;
}
