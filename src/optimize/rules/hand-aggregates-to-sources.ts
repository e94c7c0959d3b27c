import type { Expression } from "../../plan/expression.js";
import type { PushedAggregate } from "../../plan/predicate.js";
import type { AggregateCall, Relation } from "../../plan/relation.js";
import { relation } from "../../plan/tree.js";
import type { OptimizerContext } from "../context.js";

/** A source that can count, sum and take extremes itself sends the results instead of the rows. */
export function handAggregatesToSources(plan: Relation, { tableOf }: OptimizerContext): Relation {
  if (plan.kind !== "aggregate") return plan;
  const picks = plan.input.kind === "project" ? plan.input : undefined;
  const scan = picks?.input ?? plan.input;
  if (scan.kind !== "scan" || scan.request.aggregate) return plan;
  const names = new Map(scan.output.map(({ id }, i) => [id, scan.request.columns[i]]));
  const nameOf = (expression: Expression): string | undefined => {
    const read =
      picks && expression.kind === "column"
        ? picks.expressions[picks.output.findIndex(({ id }) => id === expression.id)]
        : expression;
    return read.kind === "column" ? names.get(read.id) : undefined;
  };
  const groupBy = plan.keys.map(nameOf);
  const results = plan.calls.map((call) => resultOf(call, nameOf));
  if (!groupBy.every((name) => name !== undefined) || !results.every((result) => result !== undefined)) return plan;
  const aggregate = { groupBy, results };
  if (!tableOf(scan.source).takesAggregate?.(aggregate)) return plan;
  return relation({ ...scan, output: plan.output, request: { ...scan.request, aggregate } });
}

function resultOf(
  { name, args, distinct, filter, user }: AggregateCall,
  nameOf: (expression: Expression) => string | undefined,
): PushedAggregate["results"][number] | undefined {
  if (distinct || filter || user || args.length > 1) return undefined;
  if (name !== "count" && name !== "sum" && name !== "min" && name !== "max") return undefined;
  if (name === "count" && args.every((arg) => arg.kind === "literal" && arg.value !== null)) return { name };
  const column = nameOf(args[0]);
  return column === undefined ? undefined : { name, column };
}
