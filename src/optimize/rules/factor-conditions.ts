import { isPure } from "../../compile/traits.js";
import { allOf, anyOf, conjuncts, disjuncts, type Expression, expressionKey } from "../../plan/expression.js";
import type { Relation } from "../../plan/relation.js";
import { mapExpressions } from "../../plan/tree.js";
import { neverFails } from "../reads.js";

/** `(a AND b) OR (a AND c)` becomes `a AND (b OR c)`, so that `a` can be a join's key or move down. */
export function factorConditions(plan: Relation): Relation {
  if (plan.kind !== "filter" && plan.kind !== "join") return plan;
  return mapExpressions(plan, (condition) => {
    const parts = conjuncts(condition);
    const factored = parts.flatMap(factor);
    return factored.every((part, i) => part === parts[i]) ? condition : allOf(factored);
  });
}

function factor(condition: Expression): Expression[] {
  const branches = disjuncts(condition).map(conjuncts);
  if (branches.length < 2 || !isPure(condition)) return [condition];
  const inEvery = (key: string): boolean =>
    branches.every((branch) => branch.some((part) => expressionKey(part) === key));
  const shared = branches[0].filter((part) => neverFails(part) && inEvery(expressionKey(part)));
  if (shared.length === 0) return [condition];
  const keys = new Set(shared.map(expressionKey));
  const rests = branches.map((branch) => branch.filter((part) => !keys.has(expressionKey(part))));
  return rests.some((rest) => rest.length === 0) ? shared : [...shared, anyOf(rests.map(allOf))];
}
