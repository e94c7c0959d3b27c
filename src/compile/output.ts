// The columns that a loop computes: the code that stores a row, and the buffers that it stores into.
import { VectorBuilder } from "../columns/builder.js";
import { writeInt64, writeInt128 } from "../columns/exact.js";
import type { DataType } from "../columns/types.js";
import { allValid, layoutOf, makeVector, setNull, type Vector, wordsPerRow } from "../columns/vector.js";
import type { Operand } from "../functions/emit.js";
import { isSpan, type Writer } from "./writer.js";

export interface Output {
  finish(length: number): Vector;
}

/** A column of numbers, into whose buffer the loop stores directly. */
class FixedOutput implements Output {
  readonly values: Int32Array | Float64Array;
  private validity: Uint8Array | null = null;
  private readonly type: DataType;
  private readonly capacity: number;
  private readonly width: number;

  constructor(type: DataType, capacity: number) {
    const words = wordsPerRow(layoutOf(type));
    this.type = type;
    this.capacity = capacity;
    this.width = words || 1;
    this.values = words > 0 ? new Int32Array(capacity * words) : new Float64Array(capacity);
  }

  setNull(row: number): void {
    this.validity ??= allValid(this.capacity);
    setNull(this.validity, row);
  }

  finish(length: number): Vector {
    // After a strict filter, a copy lets go of a buffer that is mostly empty.
    const size = length * this.width;
    const values = 2 * length < this.capacity ? this.values.slice(0, size) : this.values.subarray(0, size);
    const buffers = values instanceof Int32Array ? { words: values } : { doubles: values };
    return makeVector(this.type, length, { validity: this.validity, ...buffers });
  }
}

function isFixed(type: DataType): boolean {
  const layout = layoutOf(type);
  return layout === "float64" || wordsPerRow(layout) > 0;
}

export function makeOutput(type: DataType, capacity: number): Output {
  return isFixed(type) ? new FixedOutput(type, capacity) : new VectorBuilder(type, capacity);
}

/** Writes the code that stores an operand as row `kept` of the output at `index`. */
export function store(writer: Writer, index: number, operand: Operand): void {
  const output = writer.source.hoist(`outputs[${index}]`);
  const fixed = isFixed(operand.type);
  const storeNull = fixed ? `${output}.setNull(kept);` : `${output}.pushNull();`;
  const storeValue = (): void => (fixed ? storeNumber : storeBuilt)(writer, output, operand);
  if (operand.isNull === "true") writer.line(storeNull);
  else if (operand.isNull === "false") storeValue();
  else writer.source.nest(`if (${operand.isNull}) ${storeNull} else {`, storeValue);
}

function storeBuilt(writer: Writer, output: string, operand: Operand): void {
  if (isSpan(operand)) {
    const { bytes, start, end } = writer.span(operand);
    writer.line(`${output}.pushBytes(${bytes}, ${start}, ${end});`);
  } else writer.line(`${output}.${operand.type.kind === "string" ? "pushText" : "push"}(${writer.value(operand)});`);
}

function storeNumber(writer: Writer, output: string, operand: Operand): void {
  const values = writer.source.hoist(`${output}.values`);
  const value = writer.value(operand);
  const width = wordsPerRow(layoutOf(operand.type));
  if (width <= 1) {
    writer.line(`${values}[kept] = ${operand.type.kind === "boolean" ? `${value} ? 1 : 0` : value};`);
    return;
  }
  const word = (index: number): string => `${values}[${width} * kept + ${index}]`;
  const exact = writer.call(width === 2 ? writeInt64 : writeInt128, values, "kept", value);
  writer.source.nest(`if (typeof ${value} !== "number") ${exact}; else {`, () => {
    const high = writer.local(`Math.floor(${value} / 4294967296) | 0`);
    writer.line(`${word(0)} = ${value};`);
    writer.line(`${word(1)} = ${high};`);
    if (width === 4) writer.line(`${word(2)} = ${word(3)} = ${high} >> 31;`);
  });
}
