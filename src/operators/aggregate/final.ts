import { paced } from "../../backpressure/paced.js";
import type { Chunk } from "../../columns/chunk.js";
import type { Aggregate } from "../../plan/relation.js";
import type { Operator, OperatorContext } from "../context.js";
import { groupingOf } from "./groups.js";
import { SpillingGroups } from "./spilling.js";

/** The half of an aggregation that comes after the shuffle: it merges chunks of states, and gives the results. */
export function finalAggregate(node: Aggregate, context: OperatorContext): Operator {
  const grouping = groupingOf(node, context);
  // Partitions are of like size, so a table can start as large as the last one ended.
  let expected = 0;
  return (pace) =>
    paced<Chunk>(pace, () => {
      const spilling = new SpillingGroups(grouping, context, 0, expected);
      return {
        each(chunk) {
          spilling.update((groups) => groups.merge(chunk));
          return [];
        },
        end: () => spilling.results(),
        release() {
          expected = spilling.size;
          spilling.release();
        },
      };
    });
}
