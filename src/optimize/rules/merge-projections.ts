import { substitute } from "../../plan/expression.js";
import type { Relation } from "../../plan/relation.js";
import { project } from "../../plan/tree.js";

/** Two projections in a row become one when either only picks columns, so that nothing is computed twice. */
export function mergeProjections(plan: Relation): Relation {
  if (plan.kind !== "project" || plan.input.kind !== "project") return plan;
  const lower = plan.input;
  const picked = plan.expressions.flatMap((expression) => (expression.kind === "column" ? [expression.id] : []));
  const picksOnce = new Set(picked).size === plan.expressions.length;
  if (!picksOnce && lower.expressions.some(({ kind }) => kind !== "column")) return plan;
  const byId = new Map(lower.output.map(({ id }, i) => [id, lower.expressions[i]]));
  const expressions = plan.expressions.map((expression) => substitute(expression, byId));
  return project(lower.input, expressions, plan.output);
}
