import type { Chunk } from "../../columns/chunk.js";
import { take } from "../../columns/take.js";
import type { Attribute } from "../../plan/expression.js";
import type { SortKey } from "../../plan/relation.js";
import type { OperatorContext } from "../context.js";
import { Ordering } from "./ordering.js";

/**
 * Gives each row one of `count` partitions, which follow each other in the order of the keys and are about equal in
 * size if the sample is fair. Rows that tie go to the same one.
 */
export function rangePartitioner(
  keys: readonly SortKey[],
  input: readonly Attribute[],
  sample: Chunk,
  count: number,
  context: OperatorContext,
): (chunk: Chunk) => Int32Array {
  if (sample.length === 0) return (chunk) => new Int32Array(chunk.length);
  const ordering = new Ordering(keys, input, context);
  const widened = ordering.widen(sample);
  const order = ordering.orderOf(widened);
  const picks = Int32Array.from({ length: count - 1 }, (_, i) => order[Math.floor(((i + 1) * sample.length) / count)]);
  const firstKeys = ordering.keysOf(widened).map((key) => take(key, picks));
  const firstLeads = ordering.leads(firstKeys);
  return (chunk) => {
    const own = ordering.keysOf(ordering.widen(chunk));
    const leads = ordering.leads(own);
    const partitions = new Int32Array(chunk.length);
    for (let row = 0; row < chunk.length; row++) {
      let low = 0;
      for (let high = picks.length; low < high; ) {
        const middle = (low + high) >>> 1;
        const tied = leads[row] === firstLeads[middle];
        if (tied ? ordering.compare(own, row, firstKeys, middle) < 0 : leads[row] < firstLeads[middle]) high = middle;
        else low = middle + 1;
      }
      partitions[row] = low;
    }
    return partitions;
  };
}
