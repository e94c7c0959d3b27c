import { attribute } from "../../plan/expression.js";
import type { AggregateCall, Relation } from "../../plan/relation.js";
import { aggregateOf, project, relation } from "../../plan/tree.js";
import { idsOf } from "../reads.js";

/** Keeping one row for each key is grouping by the key and taking the first of every other column. */
export function deduplicateByAggregate(plan: Relation): Relation {
  if (plan.kind !== "deduplicate") return plan;
  const { input, keys, output } = plan;
  // With no keys, an aggregate would give a row even for no input.
  if (keys.length === 0) return relation({ kind: "limit", input, count: 1, offset: 0 });
  const keyIds = idsOf(keys);
  const firsts = output.map((column): AggregateCall | undefined =>
    keyIds.has(column.id) ? undefined : { name: "first", args: [column], result: attribute(column.name, column.type) },
  );
  const calls = firsts.filter((call) => call !== undefined);
  return project(
    aggregateOf(input, keys, keys, calls),
    output.map((column, i) => firsts[i]?.result ?? column),
    output,
  );
}
