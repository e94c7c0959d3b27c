import type { Relation } from "../../plan/relation.js";
import { mapInputs, relation } from "../../plan/tree.js";

/** Past this many rows, sorting everything in parallel beats keeping the best. */
const MOST_TOP_ROWS = 100_000;

/** Tells a sort below a limit to keep only its first rows, and a source that a few are enough. */
export function pushLimits(plan: Relation): Relation {
  if (plan.kind !== "limit" || plan.count === undefined) return plan;
  const rows = plan.count + plan.offset;
  // Computing after the limit spares the rows that it drops, and with them their errors and calls of users' code.
  if (plan.input.kind === "project") {
    return relation({ ...plan.input, input: pushLimits(relation({ ...plan, input: plan.input.input })) });
  }
  return mapInputs(plan, (input) => enough(input, rows));
}

function enough(plan: Relation, rows: number): Relation {
  switch (plan.kind) {
    case "project":
    case "union":
      return mapInputs(plan, (input) => enough(input, rows));
    case "sort":
      return plan.withinPartitions || rows > MOST_TOP_ROWS || rows === 0 ? plan : relation({ ...plan, top: rows });
    case "scan":
      return plan.request.aggregate ? plan : relation({ ...plan, request: { ...plan.request, limit: rows } });
    default:
      return plan;
  }
}
