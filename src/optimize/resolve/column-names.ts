// The name that Spark gives a column that is given none. It shows what was written, not the casts that were added.
import { typeName } from "../../columns/types.js";
import { printer, shown } from "../../functions/core/print.js";
import { findFunction } from "../../functions/registry.js";
import type { Literal } from "../../plan/expression.js";
import type { CallTerm, Frame, FrameBound, SortTerm, Term, WindowTerm } from "../../plan/term.js";
import { ownName } from "./calls.js";
import type { Site } from "./site.js";

/** Call it once the term is bound. */
export function columnName(term: Term, site: Site): string {
  let inner = term;
  while (inner.kind === "cast") inner = inner.input;
  const isCall = inner.kind === "name" && site.found.spellings.get(inner)?.endsWith("()");
  if (inner !== term && inner.kind === "name" && site.found.spellings.get(inner) !== inner.parts.at(-1))
    return spelling(term, site);
  return (isCall ? undefined : ownName(inner, site)) ?? spelling(term, site);
}

function spelling(term: Term, site: Site): string {
  switch (term.kind) {
    case "literal":
      return literalSpelling(term, site);
    case "name":
      return site.found.spellings.get(term) ?? term.parts.join(".");
    case "position":
    case "star":
      return site.found.spellings.get(term) ?? "*";
    case "alias":
      return `${spelling(term.input, site)} AS ${term.names.join(", ")}`;
    case "cast":
      return `${term.orNull ? "TRY_" : ""}CAST(${spelling(term.input, site)} AS ${typeName(term.type).toUpperCase()})`;
    case "extract":
      return `${spelling(term.input, site)}[${spelling(term.key, site)}]`;
    case "lambda":
      return `lambdafunction(${spelling(term.body, site)}, ${term.parameters.join(", ")})`;
    case "subquery":
      if (term.form === "in")
        return `(${term.values.map((value) => spelling(value, site)).join(", ")} IN (listquery()))`;
      return term.form === "scalar" ? "scalarsubquery()" : "exists()";
    case "call":
      return callSpelling(term, site);
  }
}

function literalSpelling({ type, value }: Literal, { around }: Site): string {
  if (value === null) return "NULL";
  const plain = /^(date|timestamp.*|binary)$/.test(type.kind) ? shown : undefined;
  return plain ? plain(value, type, around.settings) : printer(type, around.settings)(value);
}

function callSpelling(term: CallTerm, site: Site): string {
  const declaration = term.user ? undefined : findFunction(term.name);
  const name = term.user ? term.name : term.name.toLowerCase();
  const countsRows = name === "count" && term.args.every((arg) => arg.kind === "star") && !term.distinct;
  const args = countsRows ? ["1"] : term.args.map((arg) => spelling(arg, site));
  if (declaration?.kind === "aggregate" && declaration.withinGroup === "supplies" && term.withinGroup) {
    args.unshift(spelling(term.withinGroup[0].term, site));
  }
  if (term.distinct) args[0] = `DISTINCT ${args[0]}`;
  const filter = term.filter ? ` FILTER (WHERE ${spelling(term.filter, site)})` : "";
  const over = term.over ? ` OVER (${windowSpelling(term.over, site)})` : "";
  return `${declaration?.display?.(args) ?? `${name}(${args.join(", ")})`}${filter}${over}`;
}

function windowSpelling({ partitionBy, orderBy, frame }: WindowTerm, site: Site): string {
  const key = ({ term, descending, nullsFirst }: SortTerm): string =>
    `${spelling(term, site)} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
  const bound = (edge: FrameBound<Term>, outwards: string): string => {
    if ("offset" in edge) return `${spelling(edge.offset, site)} ${edge.kind.toUpperCase()}`;
    return edge.kind === "current" ? "CURRENT ROW" : `UNBOUNDED ${outwards}`;
  };
  const { unit, from, to } = frame ?? defaultFrame(orderBy.length > 0);
  return [
    ...(partitionBy.length > 0 ? [`PARTITION BY ${partitionBy.map((term) => spelling(term, site)).join(", ")}`] : []),
    ...(orderBy.length > 0 ? [`ORDER BY ${orderBy.map(key).join(", ")}`] : []),
    `${unit.toUpperCase()} BETWEEN ${bound(from, "PRECEDING")} AND ${bound(to, "FOLLOWING")}`,
  ].join(" ");
}

export function defaultFrame(ordered: boolean): Frame<never> {
  return {
    unit: ordered ? "range" : "rows",
    from: { kind: "unbounded" },
    to: { kind: ordered ? "current" : "unbounded" },
  };
}
