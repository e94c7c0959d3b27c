import { type Arena, HEAP } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { takeChunk } from "../../columns/take.js";
import type { Vector } from "../../columns/vector.js";
import { compileExpressions } from "../../compile/index.js";
import { type Attribute, columnIds, type Expression } from "../../plan/expression.js";
import type { Aggregate } from "../../plan/relation.js";
import type { OperatorContext } from "../context.js";
import type { Aggregator } from "./calls.js";
import { compileFilters, type Passing } from "./filters.js";

export interface CallInputs {
  readonly inputs: readonly Vector[];
  /** The rows of the chunk that passed the call's FILTER, unless all did. The inputs have only those. */
  readonly rows?: Int32Array;
}

/** What an aggregation needs of a chunk. */
export interface Batch {
  readonly length: number;
  readonly keys: readonly Vector[];
  readonly calls: readonly CallInputs[];
}

/** The keys and the inputs of the unfiltered calls come from one loop, which computes what they share once. */
export function compileBatch(
  { keys, calls, input }: Aggregate,
  aggregators: readonly Aggregator[],
  context: OperatorContext,
  arena = HEAP,
): (chunk: Chunk, partition?: number) => Batch {
  const shared = [...keys];
  const filters = calls.flatMap(({ filter }) => filter ?? []);
  const conditionOf = compileFilters(filters, input.output, context, arena);
  const readers = calls.map(({ filter }, i): ((chunk: Chunk, vectors: readonly Vector[]) => CallInputs) => {
    const { inputs } = aggregators[i];
    if (filter) return compileFiltered(conditionOf(filter), inputs, input.output, context, arena);
    const end = shared.push(...inputs);
    return (_, vectors) => ({ inputs: vectors.slice(end - inputs.length, end) });
  });
  const evaluate = compileExpressions(shared, input.output, context);
  return (given, partition) => {
    // The conditions know a chunk by its identity, and their rows went with the arena.
    const chunk = { ...given };
    const vectors = evaluate(chunk, partition, arena);
    const perCall = readers.map((read) => read(chunk, vectors));
    return { length: chunk.length, keys: vectors.slice(0, keys.length), calls: perCall };
  };
}

/** The inputs are computed only for the rows that pass, so the others can raise no error. */
function compileFiltered(
  passing: Passing,
  inputs: readonly Expression[],
  columns: readonly Attribute[],
  context: OperatorContext,
  arena: Arena,
): (chunk: Chunk) => CallInputs {
  const ids = inputs.reduce((all, input) => columnIds(input, all), new Set<number>());
  const isRead = (_: unknown, i: number): boolean => ids.has(columns[i].id);
  const evaluate = compileExpressions(inputs, columns.filter(isRead), context);
  return (chunk) => {
    const rows = passing(chunk);
    const read = { ...chunk, columns: chunk.columns.filter(isRead) };
    if (rows.length === chunk.length) return { inputs: evaluate(read, 0, arena) };
    return { rows, inputs: inputs.length === 0 ? [] : evaluate(takeChunk(read, rows, arena, false), 0, arena) };
  };
}
