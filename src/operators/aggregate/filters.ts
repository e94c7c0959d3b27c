// The FILTER conditions of an aggregate's calls. Each is worked out once for a chunk, however many calls have it.
import type { Arena } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { compileCondition } from "../../compile/index.js";
import { isPure } from "../../compile/traits.js";
import { type Attribute, allOf, conjuncts, type Expression, expressionKey } from "../../plan/expression.js";
import type { OperatorContext } from "../context.js";

/** Gives the rows that pass. It knows a chunk by its identity. */
export type Passing = (chunk: Chunk) => Int32Array;

export function compileFilters(
  filters: readonly Expression[],
  columns: readonly Attribute[],
  context: OperatorContext,
  arena: Arena,
): (filter: Expression) => Passing {
  const known = new Map<string, Passing>();
  const firstOf = (filter: Expression): string => expressionKey(conjuncts(filter)[0] ?? filter);
  const firsts = [...new Map(filters.map((filter) => [expressionKey(filter), firstOf(filter)])).values()];

  function compiled(filter: Expression): Passing {
    const condition = compileCondition(filter, columns, context);
    const whole: Passing = (chunk) => condition(chunk, 0, arena);
    const [first, ...rest] = conjuncts(filter);
    if (rest.length === 0 || !isPure(filter) || firsts.filter((one) => one === firstOf(filter)).length < 2)
      return whole;
    // What several conditions begin with, such as the branch of a union, often holds for all of a chunk or for none.
    const [ofFirst, ofRest] = [passingOf(first), passingOf(allOf(rest))];
    return (chunk) => {
      const rows = ofFirst(chunk);
      return rows.length === 0 ? rows : rows.length === chunk.length ? ofRest(chunk) : whole(chunk);
    };
  }

  function passingOf(filter: Expression): Passing {
    const passing = (isPure(filter) ? known.get(expressionKey(filter)) : undefined) ?? onceAChunk(compiled(filter));
    known.set(expressionKey(filter), passing);
    return passing;
  }
  return passingOf;
}

function onceAChunk(passing: Passing): Passing {
  let last: { readonly chunk: Chunk; readonly rows: Int32Array } | undefined;
  return (chunk) => {
    if (last?.chunk !== chunk) last = { chunk, rows: passing(chunk) };
    return last.rows;
  };
}
