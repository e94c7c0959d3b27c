import { isPure } from "../../compile/traits.js";
import { keysOf } from "../../operators/join/sides.js";
import { allOf, conjuncts, type Expression } from "../../plan/expression.js";
import type { Relation } from "../../plan/relation.js";
import { join, mapInputs, project } from "../../plan/tree.js";
import { idsOf, neverFails, picksColumns, readsOnly } from "../reads.js";
import type { Sizes } from "../sizes.js";

/** More inputs than this keep the order that they were written in. */
const MOST_INPUTS = 24;

/**
 * Reorders each run of inner joins. Again and again it makes the join with the fewest rows among those that a key
 * allows, so that selective joins come first and no cross product is made while a key is left.
 */
export function orderJoins(plan: Relation, sizes: Sizes): Relation {
  const inputs: Relation[] = [];
  let conditions: Expression[] = [];
  function flatten(node: Relation): void {
    if (node.kind === "join" && node.type === "inner") {
      flatten(node.left);
      flatten(node.right);
      conditions.push(...conjuncts(node.condition));
    } else if (
      node.kind === "project" &&
      node.input.kind === "join" &&
      node.input.type === "inner" &&
      picksColumns(node)
    ) {
      flatten(node.input);
    } else inputs.push(node);
  }
  if (plan.kind === "join") flatten(plan);
  if (inputs.length < 3 || inputs.length > MOST_INPUTS || !plan.bounded || !conditions.every(isPure)) {
    return mapInputs(plan, (input) => orderJoins(input, sizes));
  }

  let parts = inputs.map((input) => orderJoins(input, sizes));
  while (parts.length > 1) {
    const candidates = parts.flatMap((left, i) => parts.slice(i + 1).map((right) => candidate(left, right)));
    const best = candidates.reduce((a, b) => (a.keyed !== b.keyed ? (a.keyed ? a : b) : b.rows < a.rows ? b : a));
    conditions = conditions.filter((condition) => !best.used.includes(condition));
    parts = parts
      .filter((part) => part !== best.joined.right)
      .map((part) => (part === best.joined.left ? best.joined : part));
  }
  return project(parts[0], plan.output, plan.output);

  function candidate(left: Relation, right: Relation) {
    const ids = idsOf([...left.output, ...right.output]);
    const isKey = (condition: Expression): boolean => keysOf(condition, left, right) !== undefined;
    // A condition that can fail waits for the last join, so that it meets no row that the query would have dropped.
    const used = conditions.filter((c) => readsOnly(c, ids) && (parts.length === 2 || neverFails(c) || isKey(c)));
    const joined = join("inner", left, right, allOf(used));
    return { joined, used, keyed: used.some(isKey), rows: sizes.rows(joined) };
  }
}
