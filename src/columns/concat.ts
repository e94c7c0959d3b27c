import type { DataType } from "../types/types.js";
import { HEAP } from "./arena.js";
import { checkSpan, vectorOf } from "./builder.js";
import type { Chunk } from "./chunk.js";
import { slice, slicesOf } from "./take.js";
import { allValid, childTypes, layoutOf, makeVector, type Vector, wordsPerRow } from "./vector.js";

/** One vector of all the parts' rows. A lone part is returned as it is. */
export function concat(type: DataType, parts: readonly Vector[], arena = HEAP): Vector {
  if (parts.length <= 1) return parts[0] ?? vectorOf(type, []);
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const layout = layoutOf(type);
  const validity = concatValidity(parts, length);
  if (layout === "float64") {
    const doubles = fill(arena.doubles(length), parts, (part) => part.doubles.subarray(0, part.length));
    return makeVector(type, length, { validity, doubles });
  }
  if (layout === "struct") {
    const field = (i: number): Vector[] => parts.map((part) => part.children[i]);
    return makeVector(type, length, {
      validity,
      children: childTypes(type).map((child, i) => concat(child, field(i), arena)),
    });
  }
  if (layout !== "bytes" && layout !== "list") {
    const width = wordsPerRow(layout);
    const words = fill(arena.ints(length * width), parts, (part) => part.words.subarray(0, part.length * width));
    return makeVector(type, length, { validity, words });
  }
  const offsets = concatOffsets(parts, arena.ints(length + 1));
  if (layout === "bytes") {
    const span = (part: Vector): Uint8Array => part.bytes.subarray(part.offsets[0], part.offsets[part.length]);
    return makeVector(type, length, { validity, offsets, bytes: fill(arena.bytes(offsets[length]), parts, span) });
  }
  const elements = parts.map((part) => slice(part.children[0], part.offsets[0], part.offsets[part.length]));
  return makeVector(type, length, { validity, offsets, children: [concat(childTypes(type)[0], elements, arena)] });
}

function fill<T extends Uint8Array | Int32Array | Float64Array>(
  target: T,
  parts: readonly Vector[],
  bufferOf: (part: Vector) => ArrayLike<number>,
): T {
  let at = 0;
  for (const buffer of parts.map(bufferOf)) {
    target.set(buffer, at);
    at += buffer.length;
  }
  return target;
}

function concatValidity(parts: readonly Vector[], length: number): Uint8Array | null {
  if (parts.every((part) => part.validity === null)) return null;
  const validity = allValid(length);
  let start = 0;
  for (const part of parts) {
    if (part.validity) copyNulls(part.validity, part.length, validity, start);
    start += part.length;
  }
  return validity;
}

/** A byte's nulls go at once, to the two bytes that it spans in the target. */
function copyNulls(source: Uint8Array, length: number, target: Uint8Array, start: number): void {
  for (let row = 0; row < length; row += 8) {
    const nulls = (~source[row >> 3] & (0xff >> Math.max(row + 8 - length, 0))) << (start & 7);
    target[(start + row) >> 3] &= ~nulls;
    if (nulls > 0xff) target[((start + row) >> 3) + 1] &= ~(nulls >> 8);
  }
}

function concatOffsets(parts: readonly Vector[], offsets: Int32Array): Int32Array {
  let at = 0;
  offsets[0] = 0;
  for (const { offsets: own, length: rows } of parts) {
    const shift = offsets[at] - own[0];
    checkSpan(own[rows] + shift);
    copyShifted(own, rows, shift, offsets, at);
    at += rows;
  }
  return offsets;
}

function copyShifted(source: Int32Array, rows: number, shift: number, target: Int32Array, at: number): void {
  for (let row = 1; row <= rows; row++) target[at + row] = source[row] + shift;
}

/** One chunk of all the chunks' rows, without their origins. */
export function concatChunks(columnTypes: readonly DataType[], chunks: readonly Chunk[], arena = HEAP): Chunk {
  const column = (i: number): Vector[] => chunks.map((chunk) => chunk.columns[i]);
  return {
    length: chunks.reduce((sum, chunk) => sum + chunk.length, 0),
    columns: columnTypes.map((type, i) => concat(type, column(i), arena)),
  };
}

/** The same rows, with small chunks joined and large ones cut to at most `rows`. Joined ones lose their origins. */
export function* inFullChunks(chunks: Iterable<Chunk>, rows: number): Generator<Chunk> {
  const waiting: Chunk[] = [];
  let count = 0;
  function* flush(): Generator<Chunk> {
    const types = waiting[0]?.columns.map(({ type }) => type);
    if (types) yield* slicesOf(concatChunks(types, waiting.splice(0)), rows);
    count = 0;
  }
  for (const chunk of chunks) {
    if (chunk.length > 0) waiting.push(chunk);
    count += chunk.length;
    if (count >= rows / 4) yield* flush();
  }
  yield* flush();
}
