import type { Query } from "../plan/query.js";
import type { SortTerm, Term } from "../plan/term.js";

function namesFrame(term: Term): boolean {
  if (term.kind === "name") return term.frame !== undefined;
  return term.kind === "call" ? term.args.some(namesFrame) : "input" in term && namesFrame(term.input);
}

/** A sort that lies right on an aggregate may call aggregate functions itself, as in `orderBy(sum("pay"))`. */
export function sortQuery(query: Query, by: readonly SortTerm[], withinPartitions: boolean): Query {
  const below = query.kind === "tag" ? query.input : query;
  const onAggregate = below.kind === "select" && below.groupBy !== undefined && !withinPartitions;
  const direct = onAggregate && by.some(({ term }) => term.kind !== "name") && !by.some(({ term }) => namesFrame(term));
  if (!direct) return { kind: "sort", input: query, by, withinPartitions };
  const sorted: Query = { kind: "sort", input: below, by };
  return query.kind === "tag" ? { ...query, input: sorted } : sorted;
}
