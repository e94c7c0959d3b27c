// Orders rows where they lie in their vectors, as `comparatorOf` orders values.
import type { DataType } from "../types/types.js";
import { HEAP } from "./arena.js";
import { compareBytes } from "./utf8.js";
import { compareDoubles } from "./value.js";
import { childTypes, isNull, layoutOf, type Vector } from "./vector.js";

/** Compares row `i` of `a` with row `j` of `b`. */
export type RowComparator = (a: Vector, i: number, b: Vector, j: number) => number;

/** The rows from `start` to `end`, in order. */
export function rowsBetween(start: number, end: number, arena = HEAP): Int32Array {
  const rows = arena.ints(end - start);
  for (let i = 0; i < rows.length; i++) rows[i] = start + i;
  return rows;
}

let counting: Int32Array = new Int32Array(0);

/** 0, 1, 2 and so on. It is shared, so never change it. */
export function firstIntegers(count: number): Int32Array {
  if (counting.length < count) counting = rowsBetween(0, 2 * count);
  return counting.subarray(0, count);
}

/**
 * V8 unrolls no loop, and a turn costs as much as a move, so the busiest loops take four rows a turn. This many go before
 * them, one at a time. It is 0 only for no rows, since code that has not run yet makes V8 drop what it has compiled.
 */
export function oddRows(length: number): number {
  return Math.min(((length - 1) & 3) + 1, length);
}

export function rowComparator(type: DataType, { descending = false, nullsFirst = true } = {}): RowComparator {
  const compare = presentComparator(type);
  const sign = descending ? -1 : 1;
  const nullSign = nullsFirst ? -1 : 1;
  return (a, i, b, j) => {
    if (isNull(a, i)) return isNull(b, j) ? 0 : nullSign;
    return isNull(b, j) ? -nullSign : sign * compare(a, i, b, j);
  };
}

function presentComparator(type: DataType): RowComparator {
  switch (layoutOf(type)) {
    case "int32":
      return compareInt32;
    case "int64":
      return compareInt64;
    case "int128":
      return compareInt128;
    case "float64":
      return compareFloat64;
    case "bytes":
      return compareSpans;
    case "list":
      return listComparator(rowComparator(childTypes(type)[0]));
    case "struct":
      return structComparator(childTypes(type).map((field) => rowComparator(field)));
  }
}

const compareWords = (a: number, b: number): number => (a < b ? -1 : a > b ? 1 : 0);

/** Flipping the top bit makes signed order agree with unsigned. */
const compareLowWords = (a: number, b: number): number => compareWords(a ^ 0x80000000, b ^ 0x80000000);

const compareInt32: RowComparator = (a, i, b, j) => compareWords(a.words[i], b.words[j]);

const compareInt64: RowComparator = ({ words: a }, i, { words: b }, j) =>
  compareWords(a[2 * i + 1], b[2 * j + 1]) || compareLowWords(a[2 * i], b[2 * j]);

const compareInt128: RowComparator = ({ words: a }, i, { words: b }, j) =>
  compareWords(a[4 * i + 3], b[4 * j + 3]) ||
  compareLowWords(a[4 * i + 2], b[4 * j + 2]) ||
  compareLowWords(a[4 * i + 1], b[4 * j + 1]) ||
  compareLowWords(a[4 * i], b[4 * j]);

const compareFloat64: RowComparator = (a, i, b, j) => compareDoubles(a.doubles[i], b.doubles[j]);

const compareSpans: RowComparator = (a, i, b, j) =>
  compareBytes(a.bytes, a.offsets[i], a.offsets[i + 1], b.bytes, b.offsets[j], b.offsets[j + 1]);

function listComparator(element: RowComparator): RowComparator {
  return (a, i, b, j) => {
    const aLength = a.offsets[i + 1] - a.offsets[i];
    const bLength = b.offsets[j + 1] - b.offsets[j];
    for (let at = 0; at < aLength && at < bLength; at++) {
      const order = element(a.children[0], a.offsets[i] + at, b.children[0], b.offsets[j] + at);
      if (order !== 0) return order;
    }
    return aLength - bLength;
  };
}

function structComparator(fields: readonly RowComparator[]): RowComparator {
  return (a, i, b, j) => compareColumns(fields, a.children, i, b.children, j);
}

/** Compares two rows column by column, as far as there are comparators. */
export function compareColumns(
  comparators: readonly RowComparator[],
  a: readonly Vector[],
  i: number,
  b: readonly Vector[],
  j: number,
): number {
  for (let column = 0; column < comparators.length; column++) {
    const order = comparators[column](a[column], i, b[column], j);
    if (order !== 0) return order;
  }
  return 0;
}

/** The first number from `start` that passes a test which all later ones pass too, or else `end`. */
export function firstWhere(start: number, end: number, test: (index: number) => boolean): number {
  let low = start;
  for (let high = end; low < high; ) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
