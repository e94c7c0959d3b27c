// An index finds fewer candidates than a join's keys alone do, from the rest of its condition.
import type { Chunk } from "../../columns/chunk.js";
import type { RowsByKey } from "../../columns/rows-by-key.js";
import type { Vector } from "../../columns/vector.js";
import { compileExpressions } from "../../compile/index.js";
import { MillraceError } from "../../errors/error.js";
import type { Expression } from "../../plan/expression.js";
import type { OperatorContext } from "../context.js";
import type { Candidates } from "./pairs.js";
import type { Side } from "./sides.js";

/** Gives a probe chunk's candidates, from the ids of its keys, unless it cannot tell. */
export type Index = (probe: Chunk, ids: Int32Array) => Candidates | undefined;

/** Gives nothing where an index would not pay. */
export type Indexer = (build: Chunk, byKey: RowsByKey) => Index | undefined;

/**
 * Computes operands for all of a side's rows, or gives nothing if that fails. Another part of the condition may keep the
 * offending row from them. If not, testing the pairs will fail.
 */
export function operandsFor(
  operands: readonly Expression[],
  side: Side,
  context: OperatorContext,
): (chunk: Chunk) => readonly Vector[] | undefined {
  const compute = compileExpressions(operands, side.input.output, context);
  return (chunk) => {
    try {
      return compute(chunk);
    } catch (error) {
      if (error instanceof MillraceError) return undefined;
      throw error;
    }
  };
}
