import { positiveNumber } from "../../functions/aggregates/checks.js";
import { findFunction } from "../../functions/registry.js";
import type { SortKey, Window, WindowCall } from "../../plan/relation.js";
import { aggregatorOf, splitArguments } from "../aggregate/calls.js";
import type { Operator, OperatorContext } from "../context.js";
import { frameAggregate } from "./frame-aggregate.js";
import { framingOf } from "./frames.js";
import { nthValue, shifted, shiftOffset } from "./offsets.js";
import { overPartitions, type WindowColumn } from "./partitions.js";
import { ntile, RANKINGS } from "./ranking.js";

/** Adds the calls' results to rows that come in any order, but with all the others of their partition. */
export function window({ input, partitionBy, orderBy, calls }: Window, context: OperatorContext): Operator {
  const added = calls.map((call) => columnOf(call, orderBy, context));
  return overPartitions({ input: input.output, partitionBy, orderBy }, added, context);
}

function columnOf(call: WindowCall, orderBy: readonly SortKey[], context: OperatorContext): WindowColumn {
  const declaration = call.user ? undefined : findFunction(call.name);
  if (declaration?.kind !== "window")
    return frameAggregate(aggregatorOf(call, context), framingOf(call.frame, orderBy));
  const { name } = declaration;
  const { constants, varying } = splitArguments(declaration, call, context.settings);
  const { offset = 1, buckets = 1 } = constants;
  const [value, fallback] = varying;
  const ignoreNulls = call.ignoreNulls === true;
  if (name === "lag" || name === "lead")
    return shifted({ value, offset: shiftOffset(name, offset), ignoreNulls }, fallback);
  if (name === "nth_value") {
    const wanted = { value, offset: positiveNumber("offset of nth_value", offset), ignoreNulls };
    return nthValue(wanted, framingOf(call.frame, orderBy));
  }
  const evaluator = name === "ntile" ? ntile(positiveNumber("number of buckets of ntile", buckets)) : RANKINGS[name];
  return { reads: [], prepare: () => evaluator };
}
