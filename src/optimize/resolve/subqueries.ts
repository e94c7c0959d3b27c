// Turns subqueries into joins.

import { types } from "../../columns/types.js";
import { isPure } from "../../compile/traits.js";
import { MillraceError } from "../../errors/error.js";
import { bindCall } from "../../functions/bind.js";
import { allOf, attribute, columnIds, conjuncts, type Expression, isCall, substitute } from "../../plan/expression.js";
import type { Relation } from "../../plan/relation.js";
import type { CallTerm, Term } from "../../plan/term.js";
import { filter, join, relation } from "../../plan/tree.js";
import { bindAggregate } from "./aggregate-calls.js";
import { bindList } from "./calls.js";
import { Decorrelator, outerReads, valuesOverNothing } from "./decorrelate.js";
import { fieldsIn } from "./fields.js";
import { exact, extended } from "./rows.js";
import type { Site, Subquery, Surroundings } from "./site.js";

export function bindSubquery(
  term: Extract<Term, { kind: "subquery" }>,
  site: Site,
  form: Subquery["form"] = term.form,
): Expression {
  const aggregate = site.takesAggregates ? (call: CallTerm) => bindAggregate(call, site) : undefined;
  const plan = exact(site.around.resolve(term.query, { ...site.scope, aggregate }));
  const width = plan.output.length;
  let values = term.form === "in" ? bindList(term.values, site) : [];
  if (values.length === 1 && width > 1 && values[0].type.kind === "struct")
    values = fieldsIn(values[0]).map((f) => f.expression);
  if (form === "scalar" && width !== 1) {
    const code = "INVALID_SUBQUERY_EXPRESSION.SCALAR_SUBQUERY_RETURN_MORE_THAN_ONE_OUTPUT_COLUMN";
    throw new MillraceError(code, `A subquery that stands for a value has ${width} columns.`, {
      hint: "Select one, or a struct of them.",
    });
  }
  if (term.form === "in" && values.length !== width) {
    const reason = `IN looks for ${values.length} values in a subquery of ${width} columns.`;
    throw new MillraceError("DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH", reason, {
      hint: "Give both the same number.",
    });
  }
  const result = attribute(
    form === "scalar" ? "subquery" : "found",
    form === "scalar" ? plan.output[0].type : types.boolean,
  );
  site.found.subqueries.push({ form, plan, values, result });
  return result;
}

/** The ids of the columns that a subquery takes from around it. */
export function readsOfSubquery({ plan, values }: Subquery): Set<number> {
  return values.reduce((ids, value) => columnIds(value, ids), new Set(outerReads(plan).keys()));
}

/** Takes those subqueries from the list that the expressions read, directly or through one another. */
export function takeSubqueries(pending: Subquery[], expressions: readonly Expression[]): Subquery[] {
  const ids = expressions.reduce((all, expression) => columnIds(expression, all), new Set<number>());
  const taken: Subquery[] = [];
  for (let i = pending.length - 1; i >= 0; i--) {
    if (!ids.has(pending[i].result.id)) continue;
    for (const id of readsOfSubquery(pending[i])) ids.add(id);
    taken.unshift(...pending.splice(i, 1));
  }
  return taken;
}

/** The plan with a column for each subquery's result. */
export function withSubqueries(input: Relation, subqueries: readonly Subquery[], around: Surroundings): Relation {
  return subqueries.reduce(
    (plan, subquery) =>
      subquery.form === "scalar" ? withScalar(plan, subquery, around) : matching(plan, subquery, "mark", around),
    input,
  );
}

/** A filter, in which a subquery that decides by itself whether a row stays becomes a semi or anti join. */
export function filtered(input: Relation, condition: Expression, pending: Subquery[], around: Surroundings): Relation {
  const parts = conjuncts(condition).map((part) => ({ part, subqueries: takeSubqueries(pending, [part]) }));
  const firstLate = parts.findIndex(({ subqueries }) => subqueries.length > 0);
  if (firstLate < 0) return filter(input, condition);
  // An alias can bring one subquery into two parts.
  const results = parts.flatMap(({ subqueries }) => subqueries.map(({ result }) => result.id));
  const readers = (id: number): number => parts.filter(({ part }) => columnIds(part).has(id)).length;
  const isEarly = ({ part }: (typeof parts)[number]): boolean => !results.some((id) => columnIds(part).has(id));
  const early = parts.filter(isEarly).map(({ part }) => part);
  let plan = early.length > 0 ? filter(input, allOf(early)) : input;
  for (const { part, subqueries } of parts.filter((one) => !isEarly(one))) {
    const last = subqueries.at(-1);
    const tested = isCall(part, "not") ? part.args[0] : part;
    if (last && last.form !== "scalar" && tested === last.result && readers(last.result.id) === 1) {
      plan = matching(
        withSubqueries(plan, subqueries.slice(0, -1), around),
        last,
        tested === part ? "semi" : "anti",
        around,
      );
    } else plan = filter(withSubqueries(plan, subqueries, around), part);
  }
  return plan;
}

/** The plan below its top projections, and its columns as expressions over that. */
function unprojected(plan: Relation): { below: Relation; columns: readonly Expression[] } {
  let below = plan;
  let columns: readonly Expression[] = plan.output;
  while (below.kind === "project" && below.expressions.every(isPure)) {
    const { expressions, output } = below;
    const byId = new Map(output.map(({ id }, i) => [id, expressions[i]]));
    columns = columns.map((column) => substitute(column, byId));
    below = below.input;
  }
  return { below, columns };
}

function matching(
  input: Relation,
  { form, plan, values, result }: Subquery,
  type: "semi" | "anti" | "mark",
  around: Surroundings,
): Relation {
  let { below, columns } = unprojected(plan);
  // Neither order nor repeats change whether there is a match, and for EXISTS one row is as good as many.
  const isIdle = (node: Relation): boolean =>
    node.kind === "sort" ||
    (form === "exists" &&
      (node.kind === "deduplicate" || (node.kind === "limit" && node.offset === 0 && node.count !== 0)));
  while (isIdle(below) && "input" in below) below = form === "exists" ? unprojected(below.input).below : below.input;
  const pulled = new Decorrelator(input, below, around.settings).pull(below);
  const tests = values.map((value, i) => {
    const equal = bindCall("=", [value, columns[i]]);
    return form === "in" ? equal : bindCall("or", [equal, bindCall("isnull", [equal])]);
  });
  const condition = allOf([...pulled.conditions, ...tests]);
  const right =
    condition.kind === "literal" ? relation({ kind: "limit", input: pulled.plan, count: 1, offset: 0 }) : pulled.plan;
  return relation({ kind: "join", type, left: input, right, condition, mark: type === "mark" ? result : undefined });
}

function withScalar(input: Relation, { plan, result }: Subquery, { settings }: Surroundings): Relation {
  const decorrelator = new Decorrelator(input, plan, settings);
  const { below, columns } = unprojected(plan);
  const isTotal = below.kind === "aggregate" && below.keys.length === 0;
  if (isTotal && decorrelator.isCorrelated(below)) {
    const grouped = decorrelator.grouped(below);
    const joined = join("left", input, grouped.plan, allOf(grouped.conditions));
    return extended(joined, [substitute(columns[0], valuesOverNothing(below, settings))], [result]);
  }
  if (isTotal) return extended(join("inner", input, below, allOf([])), columns, [result]);
  const pulled = decorrelator.pull(plan);
  return extended(join("single", input, pulled.plan, allOf(pulled.conditions)), plan.output, [result]);
}
