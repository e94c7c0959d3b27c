// One generated loop over the rows of a chunk.

import type { Arena } from "../columns/arena.js";
import { type Chunk, originOf } from "../columns/chunk.js";
import { takeChunk } from "../columns/take.js";
import type { Vector } from "../columns/vector.js";
import { amend, MillraceError } from "../errors/error.js";
import type { Attribute } from "../plan/expression.js";
import type { CompileContext } from "./context.js";
import { ExpressionWriter } from "./evaluate.js";
import { instantiate } from "./instantiate.js";
import { type MakeOutput, type Output, repeated, store } from "./output.js";
import type { Task } from "./schedule.js";
import type { Source } from "./source.js";
import type { Writer } from "./writer.js";

/** Fills `outputs`, and `rows` when it filters, and returns how many rows it kept. */
type Generated = (
  constants: readonly unknown[],
  columns: readonly Vector[],
  outputs: readonly Output[],
  rows: Int32Array,
  length: number,
  partition: number,
  fail: (error: unknown, row: number) => never,
) => number;

export interface Loop {
  readonly code: string;
  /** The ids of the columns of the chunks that it gives. */
  readonly ids: readonly number[];
  /** `rows` are those that passed, unless all did. */
  run(chunk: Chunk, partition: number, arena: Arena): { chunk: Chunk; rows?: Int32Array };
}

/** A loop over chunks with the columns `input`, which gives those of them, and of its own, that are `wanted`. */
export function makeLoop(
  tasks: readonly Task[],
  input: readonly number[],
  wanted: (id: number) => boolean,
  context: CompileContext,
): Loop {
  const writer = new ExpressionWriter(context);
  const computed = tasks.flatMap(({ column }) => (column && wanted(column.id) ? [column] : []));
  const filters = tasks.some((task) => !task.column);
  const makers = writeRow(writer, tasks, computed, filters);
  const reads = positionsOf(writer.reads, input);
  const passed = input.flatMap((id, position) => (wanted(id) ? [position] : []));
  const [sparse, dense] = [true, false].map((nullable) => functionText(writer.source, nullable));
  const { constants } = writer.source;
  const variants: Generated[] = [];

  const run: Loop["run"] = (chunk, partition, arena) => {
    const { length, origins } = chunk;
    const columns = reads.map((position) => chunk.columns[position]);
    const nullable = columns.some(hasNulls);
    variants[Number(nullable)] ??= instantiate<Generated>(nullable ? sparse : dense);
    const outputs = makers.map((make) => make(length, arena));
    const passing = arena.ints(filters ? length : 0);
    const kept = variants[Number(nullable)](constants, columns, outputs, passing, length, partition, failIn(chunk));
    const rows = kept < length ? passing.subarray(0, kept) : undefined;
    const whole = { length, origins, columns: passed.map((position) => chunk.columns[position]) };
    const rest = rows ? takeChunk(whole, rows, arena, false) : whole;
    return { rows, chunk: { ...rest, columns: rest.columns.concat(outputs.map((output) => output.finish(kept))) } };
  };
  return { code: sparse, ids: [...passed.map((position) => input[position]), ...computed.map(({ id }) => id)], run };
}

export function positionsOf(ids: readonly number[], within: readonly number[]): number[] {
  const positions = new Map(within.map((id, position) => [id, position]));
  return ids.map((id) => {
    const position = positions.get(id);
    if (position === undefined) throw new Error(`An expression reads column #${id}, which its input does not have.`);
    return position;
  });
}

function writeRow(
  writer: Writer,
  tasks: readonly Task[],
  computed: readonly Attribute[],
  filters: boolean,
): MakeOutput[] {
  const literals = new Map(
    tasks.flatMap(({ expression, column }) =>
      column && expression.kind === "literal" ? [[column.id, expression]] : [],
    ),
  );
  // With nothing to store, the last condition only moves the count on, which spares a branch that cannot be predicted.
  const counted = computed.length === 0 ? tasks.at(-1) : undefined;
  let step = "1";
  for (const task of tasks) {
    const operand = writer.evaluate(task.expression);
    if (task.column) writer.defined.set(task.column.id, operand);
    else {
      if (operand.isNull !== "false") writer.line(`if (${operand.isNull}) continue;`);
      if (task === counted) step = `+!!${writer.value(operand)}`;
      else writer.line(`if (!${writer.value(operand)}) continue;`);
    }
  }
  const makers = computed.map((column, index) => {
    const literal = literals.get(column.id);
    if (literal) return repeated(column.type, literal.value);
    return store(writer, `outputs[${index}]`, { ...writer.evaluate(column), type: column.type });
  });
  if (filters) writer.line("rows[kept] = row;");
  writer.line(`kept += ${step};`);
  return makers;
}

function functionText({ prologue, body }: Source, nullable: boolean): string {
  return `function loop(constants, columns, outputs, rows, length, partition, fail) {
  const nullable = ${nullable};
  ${prologue.join("\n  ")}
  let row = 0, kept = 0;
  try {
    for (; row < length; row++) {
      ${body.filter(Boolean).join("\n      ")}
    }
  } catch (error) {
    fail(error, row);
  }
  return kept;
}`;
}

function hasNulls(vector: Vector): boolean {
  return vector.validity !== null || vector.children.some(hasNulls);
}

function failIn(chunk: Chunk): (error: unknown, row: number) => never {
  return (error, row) => {
    const origin = originOf(chunk, row);
    if (!origin || !(error instanceof MillraceError) || error.origin) throw error;
    throw Object.assign(amend(error, { origin }), { stack: error.stack });
  };
}
