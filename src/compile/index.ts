// Turns filters and projections into generated loops over typed arrays.
import { type Arena, HEAP } from "../columns/arena.js";
import type { Chunk } from "../columns/chunk.js";
import { rowsBetween } from "../columns/row-order.js";
import { type Value, valueAt } from "../columns/value.js";
import type { Vector } from "../columns/vector.js";
import { type Attribute, type Call, columnIds, type Expression } from "../plan/expression.js";
import type { Filter, Project } from "../plan/relation.js";
import type { Settings } from "../plan/settings.js";
import type { CompileContext } from "./context.js";
import { type Loop, makeLoop, positionsOf } from "./loop.js";
import { Schedule } from "./schedule.js";
import { declarationOf } from "./traits.js";

export type { CompileContext } from "./context.js";

/** What it makes lies in `arena`, and it may pass on the columns that it is given. */
export type Compiled<Result> = (chunk: Chunk, partition?: number, arena?: Arena) => Result;

export interface CompiledLoop {
  /** The rows that pass, with their origins. */
  readonly run: Compiled<Chunk>;
  readonly code: string;
}

/** Fuses steps, the lowest first. There must be at least one. */
export function compileLoop(steps: readonly (Filter | Project)[], context: CompileContext): CompiledLoop {
  const schedule = new Schedule();
  for (const step of steps) {
    if (step.kind === "filter") schedule.filter(step.condition);
    else schedule.project(step.expressions, step.output);
  }
  const { run, code } = link(schedule, steps[0].input.output, steps[steps.length - 1].output, context);
  return { code, run: (chunk, partition = 0, arena = HEAP) => run(chunk, partition, arena).chunk };
}

export function compileExpressions(
  expressions: readonly Expression[],
  input: readonly Attribute[],
  context: CompileContext,
): Compiled<Vector[]> {
  const { run } = link(new Schedule(), input, expressions, context);
  return (chunk, partition = 0, arena = HEAP) => run(chunk, partition, arena).chunk.columns as Vector[];
}

/** Gives the rows for which the condition is true. */
export function compileCondition(
  condition: Expression,
  input: readonly Attribute[],
  context: CompileContext,
): Compiled<Int32Array> {
  const schedule = new Schedule();
  schedule.filter(condition);
  const { run } = link(schedule, input, [], context);
  return (chunk, partition = 0, arena = HEAP) =>
    run(chunk, partition, arena).rows ?? rowsBetween(0, chunk.length, arena);
}

/** The value of an expression that reads no column and calls no function of a user's. */
export function evaluateConstant(expression: Expression, settings: Settings): Value {
  if (expression.kind === "literal") return expression.value;
  const plain = expression.kind === "call" ? onLiterals(expression, settings) : undefined;
  if (plain !== undefined) return plain;
  const userCode = (): never => {
    throw new Error("A constant cannot call a user's function.");
  };
  const [vector] = compileExpressions([expression], [], { settings, userCode })({ length: 1, columns: [] });
  return valueAt(vector, 0);
}

/** A plan may hold thousands of calls on literals, and their plain kernels need no compiling. */
function onLiterals(call: Call, settings: Settings): Value | undefined {
  const { kernel } = declarationOf(call);
  const values = call.args.map((arg) => (arg.kind === "literal" ? arg.value : null));
  return kernel && !values.includes(null) ? kernel(call, settings)(...(values as never[])) : undefined;
}

/** Joins a schedule's loops, of which there is seldom more than one. Each hands on only what is still needed. */
function link(
  schedule: Schedule,
  input: readonly Attribute[],
  results: readonly Expression[],
  context: CompileContext,
): Pick<Loop, "run" | "code"> {
  const { loops: groups, ids: resultIds } = schedule.finish(results);
  const lastUse = new Map<number, number>();
  for (const [index, tasks] of groups.entries()) {
    for (const { expression } of tasks) for (const id of columnIds(expression)) lastUse.set(id, index);
  }
  for (const id of resultIds) lastUse.set(id, groups.length);

  let ids: readonly number[] = input.map(({ id }) => id);
  const loops = groups.map((tasks, index) => {
    const loop = makeLoop(tasks, ids, (id) => (lastUse.get(id) ?? -1) > index, context);
    ids = loop.ids;
    return loop;
  });
  const positions = positionsOf(resultIds, ids);

  const run: Loop["run"] = (first, partition, arena) => {
    let chunk = first;
    let rows: Int32Array | undefined;
    for (const loop of loops) {
      const next = loop.run(chunk, partition, arena);
      const earlier = rows;
      if (next.rows) rows = earlier ? next.rows.map((row) => earlier[row]) : next.rows;
      chunk = next.chunk;
    }
    const columns = positions.map((position) => chunk.columns[position]);
    return { rows, chunk: { length: chunk.length, columns, origins: chunk.origins } };
  };
  return { run, code: loops.map((loop) => loop.code).join("\n\n") };
}
