// Queries that have no input.
import { typeName, types } from "../../columns/types.js";
import type { Table } from "../../connector/source.js";
import { MillraceError } from "../../errors/error.js";
import { quoted, suggest } from "../../errors/suggest.js";
import { coerceTo, commonType } from "../../functions/coercion.js";
import { attribute } from "../../plan/expression.js";
import { held } from "../../plan/held.js";
import type { Query, RangeQuery } from "../../plan/query.js";
import type { Relation } from "../../plan/relation.js";
import { relation } from "../../plan/tree.js";
import { callsUserCode } from "../../plan/user-calls.js";
import { type Surroundings, siteOver } from "./site.js";
import { bind } from "./terms.js";

type Of<Kind> = Extract<Query, { kind: Kind }>;

export function scan({ source }: Of<"source">, { schema, endless }: Table): Relation {
  const output = schema.map(({ name, type }) => attribute(name, type));
  const request = { columns: schema.map(({ name }) => name), filters: [] };
  return relation({ kind: "scan", source, request, output, bounded: !endless && !held(source).streaming });
}

export function range(query: RangeQuery): Relation {
  return relation({ ...query, output: [attribute("id", types.bigint)] });
}

export function missingTable({ name, known }: Of<"missingTable">): MillraceError {
  const fileHint = `A file's path goes in single quotes, and createOrReplaceTempView names a DataFrame.`;
  return new MillraceError("TABLE_OR_VIEW_NOT_FOUND", `There is no table or view ${quoted(name)}.`, {
    hint: known.length > 0 && !name.includes(".") ? suggest(name, known) : fileHint,
  });
}

export function values(query: Of<"values">, around: Surroundings): Relation {
  const site = siteOver({ columns: [] }, around, "VALUES");
  const rows = query.rows.map((row) => row.map((term) => bind(term, site)));
  const invalid = (condition: string, reason: string, hint: string) =>
    new MillraceError(`INVALID_INLINE_TABLE.${condition}`, reason, { hint });
  const uneven = rows.findIndex(({ length }) => length !== rows[0].length);
  if (uneven >= 0) {
    throw invalid(
      "NUM_COLUMNS_MISMATCH",
      `Row ${uneven + 1} of VALUES has ${rows[uneven].length} values.`,
      `Give each row ${rows[0].length}.`,
    );
  }
  if (site.found.subqueries.length > 0 || rows.some((row) => row.some(callsUserCode))) {
    throw invalid(
      "CANNOT_EVALUATE_EXPRESSION_IN_INLINE_TABLE",
      "VALUES takes no subquery or function of your own.",
      "Use SELECT.",
    );
  }
  const output = (query.rows[0] ?? []).map((term, i) => {
    const type = commonType(rows.map((row) => row[i].type));
    const castsText = type?.kind !== "string" && rows.some((row) => row[i].type.kind === "string");
    if (type && !castsText) return attribute(term.kind === "alias" ? term.names[0] : `col${i + 1}`, type);
    const found = [...new Set(rows.map((row) => typeName(row[i].type)))].join(" and ");
    throw invalid(
      "INCOMPATIBLE_TYPES_IN_INLINE_TABLE",
      `Column ${i + 1} of VALUES has the types ${found}.`,
      "Cast them to one type.",
    );
  });
  return relation({
    kind: "values",
    output,
    rows: rows.map((row) => row.map((cell, i) => coerceTo(cell, output[i].type))),
  });
}
