// The columns that a loop computes: the code that stores a row, and the buffers that it stores into.
import { type Arena, HEAP } from "../columns/arena.js";
import { checkSpan, VectorBuilder, vectorOf } from "../columns/builder.js";
import { copySlice, pick } from "../columns/take.js";
import { copyBytes, writeUtf8 } from "../columns/utf8.js";
import type { Value } from "../columns/value.js";
import { allValid, childTypes, layoutOf, makeVector, setNull, type Vector, wordsPerRow } from "../columns/vector.js";
import { type Operand, Scratch, unlessNull } from "../functions/emit.js";
import type { DataType } from "../types/types.js";
import { fieldsOf, isSpan, totalSize, type Writer } from "./writer.js";

export interface Output {
  finish(length: number): Vector;
}

/** A column into whose buffers the loop stores directly. */
class FlatOutput {
  protected validity: Uint8Array | null = null;

  constructor(
    protected readonly type: DataType,
    protected readonly capacity: number,
    protected readonly arena: Arena,
  ) {}

  setNull(row: number): void {
    this.validity ??= allValid(this.capacity);
    setNull(this.validity, row);
  }
}

class NumberOutput extends FlatOutput implements Output {
  private readonly words = wordsPerRow(layoutOf(this.type));
  readonly values = this.words > 0 ? this.arena.ints(this.capacity * this.words) : this.arena.doubles(this.capacity);

  /** An arena's bytes may be another job's rows, which must not leave in an Arrow file or a checkpoint. */
  override setNull(row: number): void {
    super.setNull(row);
    const width = this.words || 1;
    for (let at = row * width; at < (row + 1) * width; at++) this.values[at] = 0;
  }

  finish(length: number): Vector {
    const values = trimmed(this.values, length * (this.words || 1), this.arena);
    const buffers = values instanceof Int32Array ? { words: values } : { doubles: values };
    return makeVector(this.type, length, { validity: this.validity, ...buffers });
  }
}

class BytesOutput extends FlatOutput implements Output {
  readonly offsets = this.arena.ints(this.capacity + 1).fill(0, 0, 1);
  private readonly room = new Scratch(this.arena);

  reserve(size: number): Uint8Array {
    checkSpan(size);
    return this.room.reserve(size);
  }

  finish(length: number): Vector {
    const [offsets, bytes] = [
      trimmed(this.offsets, length + 1, this.arena),
      trimmed(this.room.bytes, this.offsets[length], this.arena),
    ];
    return makeVector(this.type, length, { validity: this.validity, offsets, bytes });
  }
}

/** Text that kernels give as strings. A run of equal ones, such as the days of a log, is encoded once. */
class StringOutput implements Output {
  private readonly table: BytesOutput;
  private readonly rows: Int32Array;
  private count = 0;
  private last: string | undefined;

  constructor(
    type: DataType,
    capacity: number,
    private readonly arena: Arena,
  ) {
    this.table = new BytesOutput(type, capacity, arena);
    this.rows = arena.ints(capacity);
  }

  setNull(row: number): void {
    this.rows[row] = -1;
  }

  set(row: number, text: string): void {
    if (text !== this.last) {
      const { table } = this;
      const end = table.offsets[this.count];
      table.offsets[++this.count] = writeUtf8(text, table.reserve(end + 3 * text.length), end);
      this.last = text;
    }
    this.rows[row] = this.count - 1;
  }

  finish(length: number): Vector {
    const table = this.table.finish(this.count);
    if (this.count === length) return table;
    return pick(copySlice(table, 0, this.count), this.rows.subarray(0, length), this.arena);
  }
}

class StructOutput implements Output {
  constructor(
    private readonly type: DataType,
    readonly children: readonly Output[],
  ) {}

  finish(length: number): Vector {
    return makeVector(this.type, length, { children: this.children.map((child) => child.finish(length)) });
  }
}

/** Arrays of numbers that all have one length, as the features of a model do. */
class ArrayOutput implements Output {
  readonly elements: NumberOutput;

  constructor(
    private readonly type: DataType,
    capacity: number,
    private readonly width: number,
    arena: Arena,
  ) {
    this.elements = new NumberOutput(childTypes(type)[0], capacity * width, arena);
  }

  finish(length: number): Vector {
    const offsets = new Int32Array(length + 1);
    for (let row = 1; row <= length; row++) offsets[row] = row * this.width;
    return makeVector(this.type, length, { offsets, children: [this.elements.finish(length * this.width)] });
  }
}

/** After a strict filter, a copy lets go of a buffer that is mostly empty. */
function trimmed<T extends Int32Array | Float64Array | Uint8Array>(buffer: T, length: number, arena: Arena): T {
  return (arena === HEAP && 2 * length < buffer.length ? buffer.slice(0, length) : buffer.subarray(0, length)) as T;
}

/** Makes an output with room for this many rows. */
export type MakeOutput = (capacity: number, arena: Arena) => Output;

/** A column that has one value in all its rows, and for which the loop does nothing. */
export function repeated(type: DataType, value: Value): MakeOutput {
  const table = vectorOf(type, value === null ? [] : [value]);
  return (_, arena) => ({
    finish: (length) => pick(table, arena.ints(length).fill(table.length - 1), arena, value === null),
  });
}

/** Writes the code that stores an operand as row `kept` of the output that `place` names. */
export function store(writer: Writer, place: string, operand: Operand): MakeOutput {
  const output = writer.source.hoist(place);
  const { type } = operand;
  const layout = layoutOf(type);
  const parts = fieldsOf(operand);
  if (parts && layout === "list") {
    const elements = writer.source.hoist(`${output}.elements`);
    for (const [i, part] of parts.entries()) storeNumber(writer, elements, part, `${parts.length} * kept + ${i}`);
    return (capacity, arena) => new ArrayOutput(type, capacity, parts.length, arena);
  }
  const fields = parts?.map((field, i) =>
    store(writer, `${output}.children[${i}]`, { ...field, type: childTypes(type)[i] }),
  );
  if (fields)
    return (capacity, arena) =>
      new StructOutput(
        type,
        fields.map((make) => make(capacity, arena)),
      );
  if (layout === "list" || layout === "struct") {
    writer.line(`${output}.push(${writer.valueOrNull(operand)});`);
    return (capacity) => new VectorBuilder(type, capacity);
  }
  if (layout !== "bytes") {
    storeNumber(writer, output, operand, "kept");
    return (capacity, arena) => new NumberOutput(type, capacity, arena);
  }
  if (operand.isNull !== "false") writer.line(`if (${operand.isNull}) ${output}.setNull(kept);`);
  if (type.kind === "string" && !isSpan(operand)) {
    unlessNull(writer, operand, () => writer.line(`${output}.set(kept, ${writer.value(operand)});`));
    return (capacity, arena) => new StringOutput(type, capacity, arena);
  }
  storeBytes(writer, output, operand);
  return (capacity, arena) => new BytesOutput(type, capacity, arena);
}

function storeBytes(writer: Writer, output: string, operand: Operand): void {
  const offsets = writer.source.hoist(`${output}.offsets`);
  const end = writer.local(`${offsets}[kept]`);
  unlessNull(writer, operand, () => {
    const spans = writer.spans(operand);
    const bytes = writer.local(`${output}.reserve(${end} + ${totalSize(spans)})`);
    for (const span of spans) writer.line(`${end} = ${writer.call(copyBytes, span, bytes, end)};`);
  });
  writer.line(`${offsets}[kept + 1] = ${end};`);
}

function storeNumber(writer: Writer, output: string, operand: Operand, row: string): void {
  if (operand.isNull !== "false") writer.line(`if (${operand.isNull}) ${output}.setNull(${row});`);
  unlessNull(writer, operand, () => {
    const values = writer.source.hoist(`${output}.values`);
    if (wordsPerRow(layoutOf(operand.type)) > 1) writer.writeWhole(operand, values, row);
    else
      writer.line(`${values}[${row}] = ${writer.value(operand)}${operand.type.kind === "boolean" ? " ? 1 : 0" : ""};`);
  });
}
