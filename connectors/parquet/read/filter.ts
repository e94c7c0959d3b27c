// Evaluates a filter of one column on a whole table of its values, so that each row is only a look-up.
import { encodeUtf8, type KeySet, type Predicate, type Value, type Vector, valueAt } from "millrace/connector";
import { comparatorOf, compareBytes, layoutOf } from "millrace/connector/columns";

/** SQL's three truth values, as the bits that make `and` and `or` those of the bits. */
const [FALSE, UNKNOWN, TRUE] = [0b00, 0b01, 0b11];
const LOW_BITS = 0x01010101;

/** What a comparison gives when the column's value is less than, equal to and greater than the filter's. */
const BY_ORDER: Readonly<Record<string, readonly number[]>> = {
  "=": [FALSE, TRUE, FALSE],
  "<": [TRUE, FALSE, FALSE],
  "<=": [TRUE, TRUE, FALSE],
  ">": [FALSE, FALSE, TRUE],
  ">=": [FALSE, TRUE, TRUE],
};

/** 1 for what passes and 0 for the rest: first for a null, then for each value of a table that has no nulls. */
export function passMask(predicate: Predicate, table: Vector): Uint8Array {
  const mask = truths(predicate, table);
  const words = wordsOf(mask);
  for (let at = 0; at < words.length; at++) words[at] = (words[at] >> 1) & LOW_BITS;
  return mask;
}

/** The same for a set of keys. Only the low word is looked at, since a row that passes wrongly does no harm. */
export function keyMask({ least, bits }: KeySet, { type, words, length }: Vector): Uint8Array {
  const mask = new Uint8Array(length + 1);
  const shift = layoutOf(type) === "int64" ? 1 : 0;
  lookUpBits(words, shift, least, bits, mask.subarray(1));
  return mask;
}

function lookUpBits(words: Int32Array, shift: number, least: number, bits: Uint8Array, found: Uint8Array): void {
  const size = bits.length;
  for (let row = 0; row < found.length; row++) {
    const at = (words[row << shift] - least) | 0;
    if (at >>> 3 < size) found[row] = (bits[at >>> 3] >> (at & 7)) & 1;
  }
}

function truths(predicate: Predicate, table: Vector): Uint8Array {
  if (predicate.kind === "not") {
    const input = truths(predicate.input, table);
    const words = wordsOf(input);
    for (let at = 0; at < words.length; at++)
      words[at] = ((~words[at] & LOW_BITS) << 1) | ((~words[at] >> 1) & LOW_BITS);
    return input;
  }
  const result = new Uint8Array(new ArrayBuffer((table.length + 4) & ~3), 0, table.length + 1);
  if ("inputs" in predicate) {
    const isAnd = predicate.kind === "and";
    result.fill(isAnd ? TRUE : FALSE);
    for (const input of predicate.inputs) merge(result, truths(input, table), isAnd);
    return result;
  }
  result[0] = predicate.kind === "isNull" ? TRUE : UNKNOWN;
  const values = result.subarray(1);
  if (predicate.kind === "in") findAmong(table, predicate.values, values);
  else if (predicate.kind === "isNull") values.fill(FALSE);
  else if (predicate.value === null) values.fill(UNKNOWN);
  else if (predicate.kind in BY_ORDER) compare(table, predicate.value, BY_ORDER[predicate.kind], values);
  else findText(table, predicate.kind, bytesOfValue(predicate.value), values);
  return result;
}

/** Four truth values to a word. */
const wordsOf = (truths: Uint8Array): Int32Array => new Int32Array(truths.buffer);

function merge(result: Uint8Array, other: Uint8Array, isAnd: boolean): void {
  const [words, others] = [wordsOf(result), wordsOf(other)];
  if (isAnd) for (let at = 0; at < words.length; at++) words[at] &= others[at];
  else for (let at = 0; at < words.length; at++) words[at] |= others[at];
}

function bytesOfValue(value: Value): Uint8Array {
  return typeof value === "string" ? encodeUtf8(value) : (value as Uint8Array);
}

/** A 64-bit integer is rounded past 2^53, which cannot change its order against a safe integer. */
function compare(table: Vector, value: Value, [less, equal, greater]: readonly number[], result: Uint8Array): void {
  const { words, doubles, length } = table;
  const layout = layoutOf(table.type);
  if (layout === "bytes") {
    const wanted = bytesOfValue(value);
    for (let row = 0; row < length; row++) {
      const order = compareBytes(table.bytes, table.offsets[row], table.offsets[row + 1], wanted, 0, wanted.length);
      result[row] = order < 0 ? less : order === 0 ? equal : greater;
    }
  } else if (typeof value === "number" && !Number.isNaN(value) && layout !== "int128") {
    // The outcome is picked by a shift, since no branch on it could be predicted.
    const outcomes = greater | (equal << 2) | (less << 4);
    const width = layout === "int32" ? 1 : layout === "int64" ? 2 : 0;
    for (let row = 0; row < length; row++) {
      const own =
        width === 1 ? words[row] : width === 2 ? words[2 * row + 1] * 2 ** 32 + (words[2 * row] >>> 0) : doubles[row];
      result[row] = (outcomes >> (2 * (+(own <= value) + +(own < value)))) & TRUE;
    }
  } else {
    const comparator = comparatorOf(table.type);
    for (let row = 0; row < length; row++) {
      const order = comparator(valueAt(table, row), value);
      result[row] = order < 0 ? less : order === 0 ? equal : greater;
    }
  }
}

/** Up to this many values, comparing with each beats making a string of every row. */
const FEW = 8;

function findAmong(table: Vector, values: readonly Value[], result: Uint8Array): void {
  const present = values.filter((value) => value !== null);
  result.fill(present.length < values.length ? UNKNOWN : FALSE);
  if (table.type.kind === "binary" || (table.type.kind === "string" && present.length <= FEW)) {
    const equal = new Uint8Array(table.length);
    for (const value of present) {
      compare(table, value, BY_ORDER["="], equal);
      for (let row = 0; row < equal.length; row++) result[row] |= equal[row];
    }
    return;
  }
  // A Set has Spark's equality: NaN is NaN, and -0 is 0.
  const wanted = new Set<Value>(present);
  for (let row = 0; row < table.length; row++) if (wanted.has(valueAt(table, row))) result[row] = TRUE;
}

function findText({ bytes, offsets, length }: Vector, kind: string, wanted: Uint8Array, result: Uint8Array): void {
  if (kind !== "contains" || wanted.length === 0) {
    for (let row = 0; row < length; row++) {
      if (offsets[row + 1] - offsets[row] < wanted.length) continue;
      const start = kind === "endsWith" ? offsets[row + 1] - wanted.length : offsets[row];
      if (compareBytes(bytes, start, start + wanted.length, wanted, 0, wanted.length) === 0) result[row] = TRUE;
    }
    return;
  }
  // One search runs over all the values. A find that straddles two is none, and nothing later in the first can be.
  const all = Buffer.from(bytes.buffer, bytes.byteOffset, offsets[length]);
  for (let row = 0; row < length; row++) {
    const found = all.indexOf(wanted, offsets[row]);
    if (found < 0) return;
    while (offsets[row + 1] <= found) row++;
    if (found + wanted.length <= offsets[row + 1]) result[row] = TRUE;
  }
}
