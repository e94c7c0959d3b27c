// Looks rows up in a table: the result's row `i` is `table[slots[rows[i]]]`. `take` is the plain twin of these loops.
import { layoutOf, makeVector, slice, take, type Vector } from "millrace/connector";

let counting = new Int32Array(0);

/** 0, 1, 2 and so on. It is shared, so never change it. */
export function firstIntegers(count: number): Int32Array {
  if (counting.length < count) counting = new Int32Array(2 * count).map((_, at) => at);
  return counting.subarray(0, count);
}

/** A slot of -1 gives a null, and is allowed only with `hasNulls`. */
export function gather(table: Vector, slots: Int32Array, rows: Int32Array, hasNulls: boolean): Vector {
  const { type } = table;
  const layout = hasNulls || table.validity ? undefined : layoutOf(type);
  if (layout === "int32") return makeVector(type, rows.length, { words: gatherInts(table.words, slots, rows) });
  if (layout === "float64")
    return makeVector(type, rows.length, { doubles: new Float64Array(gatherLongs(table.doubles, slots, rows)) });
  if (layout === "int64" && table.words.byteOffset % 8 === 0) {
    return makeVector(type, rows.length, { words: new Int32Array(gatherLongs(table.words, slots, rows)) });
  }
  const gathered = layout === "bytes" ? gatherText(table, slots, rows) : undefined;
  return gathered ?? take(table, gatherInts(slots, firstIntegers(slots.length), rows));
}

export function copyOfRun(table: Vector, start: number, end: number): Vector {
  if (table.validity || table.children.length > 0) return take(table, firstIntegers(end).subarray(start));
  const { type, length, words, doubles, offsets, bytes } = slice(table, start, end);
  if (offsets.length === 0) return makeVector(type, length, { words: words.slice(), doubles: doubles.slice() });
  const own = new Int32Array(length + 1);
  for (let row = 0; row <= length; row++) own[row] = offsets[row] - offsets[0];
  return makeVector(type, length, { offsets: own, bytes: bytes.slice(offsets[0], offsets[length]) });
}

function gatherInts(table: Int32Array, slots: Int32Array, rows: Int32Array): Int32Array {
  const words = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) words[i] = table[slots[rows[i]]];
  return words;
}

/** V8 moves an element between two such arrays without making a bigint of it. */
function gatherLongs(table: Int32Array | Float64Array, slots: Int32Array, rows: Int32Array): ArrayBuffer {
  const source = new BigInt64Array(table.buffer, table.byteOffset, table.byteLength >> 3);
  const longs = new BigInt64Array(rows.length);
  for (let i = 0; i < rows.length; i++) longs[i] = source[slots[rows[i]]];
  return longs.buffer;
}

/** A small table of flags, whose offsets need no adding up. */
function isOneByteEach({ offsets, length }: Vector): boolean {
  return length <= 256 && offsets.every((offset, row) => offset === row);
}

/** Copies whole words: each value's overshoot is overwritten by the next. Gives nothing when that is not safe. */
function gatherText(table: Vector, slots: Int32Array, rows: Int32Array): Vector | undefined {
  const { type, offsets: spans, bytes: source } = table;
  if (isOneByteEach(table)) {
    const flags = new Uint8Array(rows.length);
    for (let i = 0; i < rows.length; i++) flags[i] = source[slots[rows[i]]];
    return makeVector(type, rows.length, { offsets: firstIntegers(rows.length + 1), bytes: flags });
  }
  const offsets = new Int32Array(rows.length + 1);
  let size = 0;
  for (let i = 0; i < rows.length; i++) {
    const slot = slots[rows[i]];
    size += spans[slot + 1] - spans[slot];
    offsets[i + 1] = size;
  }
  if (size > 256 * rows.length || source.byteOffset + source.length + 8 > source.buffer.byteLength) return undefined;
  const bytes = new Uint8Array(size + 8);
  copyWords(new DataView(source.buffer, source.byteOffset), spans, slots, rows, new DataView(bytes.buffer), offsets);
  return makeVector(type, rows.length, { offsets, bytes: bytes.subarray(0, size) });
}

function copyWords(
  source: DataView,
  spans: Int32Array,
  slots: Int32Array,
  rows: Int32Array,
  target: DataView,
  offsets: Int32Array,
): void {
  for (let i = 0; i < rows.length; i++) {
    const end = offsets[i + 1];
    for (let from = spans[slots[rows[i]]], to = offsets[i]; to < end; from += 8, to += 8) {
      target.setInt32(to, source.getInt32(from, true), true);
      target.setInt32(to + 4, source.getInt32(from + 4, true), true);
    }
  }
}
