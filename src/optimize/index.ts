import type { Relation } from "../plan/relation.js";

export function optimize(plan: Relation, _context: unknown): Relation {
  return plan;
}
