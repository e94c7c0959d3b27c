import type { Chunk } from "../../columns/chunk.js";
import { sliceChunk, takeChunk } from "../../columns/take.js";
import type { Vector } from "../../columns/vector.js";
import type { Attribute } from "../../plan/expression.js";
import type { SortKey } from "../../plan/relation.js";
import type { Collector, OperatorContext } from "../context.js";
import { Ordering } from "./ordering.js";
import { Sorter } from "./sorter.js";

/** How many rows beyond twice the wanted ones may pile up before the losers are dropped. */
const SLACK = 1024;

/** Keeps the `count` rows that a sort would give first, and gives them in order. */
export function topRows(
  keys: readonly SortKey[],
  input: readonly Attribute[],
  count: number,
  context: OperatorContext,
): Collector {
  const ordering = new Ordering(keys, input, context);
  let sorter = new Sorter(ordering, context);
  let held = 0;
  /** The keys of the last row to be kept, once there have been enough. Only a row before it can get in. */
  let cutoff: readonly Vector[] | undefined;

  /** Empties the sorter. */
  function* best(maxRows: number): Generator<Chunk> {
    let left = count;
    for (const chunk of sorter.sorted(Math.min(maxRows, count))) {
      yield chunk.length <= left ? chunk : sliceChunk(chunk, 0, left);
      left -= chunk.length;
      if (left <= 0) break;
    }
    sorter.release();
    sorter = new Sorter(ordering, context);
    held = 0;
  }

  function dropLosers(): void {
    const kept = [...best(Infinity)];
    for (const chunk of kept) sorter.add(chunk);
    held = count;
    const last = kept[kept.length - 1];
    cutoff = ordering.keysOf(sliceChunk(last, last.length - 1, last.length));
  }

  return {
    add(chunk) {
      if (count === 0) return [];
      const widened = ordering.widen(chunk);
      const candidates = cutoff ? rowsBefore(cutoff, widened, ordering) : widened;
      sorter.add(candidates);
      held += candidates.length;
      const fitsInMemory = !sorter.hasSpilled || count <= SLACK;
      if (held > 2 * count + SLACK && fitsInMemory) dropLosers();
      return [];
    },
    *flush() {
      for (const chunk of best(context.settings.batchRows)) yield ordering.narrow(chunk);
    },
    release: () => sorter.release(),
  };
}

function rowsBefore(cutoff: readonly Vector[], chunk: Chunk, ordering: Ordering): Chunk {
  const keys = ordering.keysOf(chunk);
  const rows = new Int32Array(chunk.length);
  let count = 0;
  const [leads, [last]] = [ordering.leads(keys), ordering.leads(cutoff)];
  for (let row = 0; row < chunk.length; row++) {
    if (leads[row] <= last && ordering.compare(keys, row, cutoff, 0) < 0) rows[count++] = row;
  }
  return count === chunk.length ? chunk : takeChunk(chunk, rows.subarray(0, count));
}
