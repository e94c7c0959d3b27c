import type { Chunk } from "../../columns/chunk.js";
import { paced } from "../../flow/paced.js";
import type { Aggregate } from "../../plan/relation.js";
import type { Operator, OperatorContext } from "../context.js";
import { compileBatch } from "./batch.js";
import { type Grouping, type Groups, groupingOf } from "./groups.js";
import { SpillingGroups } from "./spilling.js";

/** The half of an aggregation that comes after the shuffle: it merges chunks of states, and gives the results. */
export function finalAggregate(node: Aggregate, context: OperatorContext): Operator {
  return grouped(groupingOf(node, context), context, (groups, chunk) => groups.merge(chunk));
}

/** A whole aggregation, for a partition that has all the rows of its keys. */
export function aggregate(node: Aggregate, context: OperatorContext): Operator {
  const grouping = groupingOf(node, context);
  const batchOf = compileBatch(node, grouping.aggregators, context);
  return grouped(grouping, context, (groups, chunk, partition) => groups.add(batchOf(chunk, partition)));
}

function grouped(
  grouping: Grouping,
  context: OperatorContext,
  feed: (groups: Groups, chunk: Chunk, partition: number) => void,
): Operator {
  return (pace, partition) =>
    paced<Chunk>(pace, () => {
      const spilling = new SpillingGroups(grouping, context);
      return {
        each(chunk) {
          spilling.update((groups) => feed(groups, chunk, partition));
          return [];
        },
        end: () => spilling.results(),
        release: () => spilling.release(),
      };
    });
}
