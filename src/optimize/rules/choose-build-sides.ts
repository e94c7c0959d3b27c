import { nullAwareEquality } from "../../operators/join/sides.js";
import type { Relation } from "../../plan/relation.js";
import { relation } from "../../plan/tree.js";
import type { Sizes } from "../sizes.js";

/** Below this many rows a side costs so little to hold that keeping the left side's order is worth more. */
const SMALL_ROWS = 2000;

function isBroadcast(plan: Relation): boolean {
  return plan.kind === "broadcast" || ((plan.kind === "project" || plan.kind === "filter") && isBroadcast(plan.input));
}

/** A join holds its smaller side, unless the user has named one or one has no end. Left alone, it holds the right. */
export function chooseBuildSides(plan: Relation, sizes: Sizes): Relation {
  if (plan.kind !== "join" || plan.type === "single" || nullAwareEquality(plan)) return plan;
  const { left, right } = plan;
  if (!left.bounded || (right.bounded && isBroadcast(right))) return relation({ ...plan, build: "right" });
  const smaller = sizes.rows(right) > SMALL_ROWS && sizes.bytes(left) < sizes.bytes(right);
  return relation({ ...plan, build: !right.bounded || isBroadcast(left) || smaller ? "left" : "right" });
}
