// How a column of each type becomes a fixed number of words in a key, and comes back.
import { checkSpan, vectorOf } from "../../columns/builder.js";
import { take } from "../../columns/take.js";
import { copyBytes } from "../../columns/utf8.js";
import { comparatorOf, type Value, valueAt } from "../../columns/value.js";
import {
  childTypes,
  copyRow,
  isNull,
  layoutOf,
  makeVector,
  type Picks,
  picksOf,
  type Vector,
  wordsPerRow,
} from "../../columns/vector.js";
import type { DataType } from "../../types/types.js";
import { hashRows } from "./hash-rows.js";
import { canonicalWords, viewOf } from "./mix.js";
import { TextTable } from "./text-table.js";

/** One column's place in `length` keys of `stride` words each. */
export interface KeyColumn {
  readonly words: Int32Array;
  readonly start: number;
  readonly stride: number;
  readonly length: number;
}

/** Equal values get equal words, and no others do. The words of a null are left to the caller. */
export interface KeyCodec {
  readonly width: number;
  readonly byteLength: number;
  /** Unless `adding`, a value that was never added may get words that no added one has. */
  encode(vector: Vector, keyColumn: KeyColumn, adding: boolean): void;
  decode(keyColumn: KeyColumn, validity: Uint8Array | null): Vector;
}

/** Dense ids for distinct rows: a `KeyTable`. */
export interface RowIds {
  readonly byteLength: number;
  insert(keys: readonly Vector[], length: number): Int32Array;
  find(keys: readonly Vector[], length: number): Int32Array;
  keys(): Vector[];
  readonly size: number;
}

export function codecOf(type: DataType, tableOf: (types: readonly DataType[]) => RowIds): KeyCodec {
  const layout = layoutOf(type);
  if (layout === "bytes") return new TextCodec(type);
  if (layout === "struct") return new StructCodec(type, tableOf(childTypes(type)));
  return layout === "list" ? new NestedCodec(type) : new NumberCodec(type);
}

class NumberCodec implements KeyCodec {
  readonly width: number;
  readonly byteLength = 0;
  private readonly type: DataType;
  private readonly floating: boolean;

  constructor(type: DataType) {
    this.type = type;
    this.floating = layoutOf(type) === "float64";
    this.width = this.floating ? 2 : wordsPerRow(layoutOf(type));
  }

  encode(vector: Vector, { words, start, stride, length }: KeyColumn): void {
    const { width } = this;
    const source = this.floating ? canonicalWords(vector.doubles, length) : vector.words;
    copyWords(source, 0, width, words, start, stride, width, length);
  }

  decode({ words, start, stride, length }: KeyColumn, validity: Uint8Array | null): Vector {
    const { width } = this;
    const own = new Int32Array(length * width);
    copyWords(words, start, stride, own, 0, width, width, length);
    const values = this.floating ? { doubles: new Float64Array(own.buffer) } : { words: own };
    return makeVector(this.type, length, { validity, ...values });
  }
}

/** Copies `width` words for each row, from where they lie every `step` words to every `stride`. */
function copyWords(
  source: Int32Array,
  first: number,
  step: number,
  target: Int32Array,
  start: number,
  stride: number,
  width: number,
  length: number,
): void {
  for (let row = 0, from = first, to = start; row < length; row++, from += step, to += stride)
    copyRow(source, from, target, to, width);
}

const MAX_INLINE = 7;

/**
 * Short text is its own key: its bytes, with one more than their count in the last byte of the two words. Longer text
 * is its id in a table, then a zero.
 */
class TextCodec implements KeyCodec {
  readonly width = 2;
  private readonly type: DataType;
  private readonly long = new TextTable();
  /** The words of those rows that have been picked from a table. A text that was not there may have been added since. */
  private picked: { table: Vector; adding: boolean; words: Int32Array; known: Uint8Array } | undefined;

  constructor(type: DataType) {
    this.type = type;
  }

  get byteLength(): number {
    return this.long.byteLength + 9 * (this.picked?.known.length ?? 0);
  }

  encode(vector: Vector, keyColumn: KeyColumn, adding: boolean): void {
    const picks = picksOf(vector);
    if (picks) this.encodePicks(picks, keyColumn, adding);
    else this.encodeEach(vector, keyColumn, adding);
  }

  private encodePicks({ table, rows }: Picks, { words, start, stride, length }: KeyColumn, adding: boolean): void {
    if (this.picked?.table !== table || this.picked.adding !== adding)
      this.picked = { table, adding, words: new Int32Array(2 * table.length), known: new Uint8Array(table.length) };
    const { words: own, known } = this.picked;
    const fresh = firstPicks(rows, length, known);
    if (fresh.length > 0) {
      const found = { words: new Int32Array(2 * fresh.length), start: 0, stride: 2, length: fresh.length };
      this.encodeEach(take(table, fresh), found, adding);
      for (let i = 0; i < 2 * fresh.length; i++) own[2 * fresh[i >> 1] + (i & 1)] = found.words[i];
    }
    pickPairs(own, rows, { words, start, stride, length });
  }

  private encodeEach({ bytes, offsets }: Vector, { words, start, stride, length }: KeyColumn, adding: boolean): void {
    const view = viewOf(bytes);
    const lastWhole = bytes.length - 8;
    for (let row = 0, at = start; row < length; row++, at += stride) {
      const from = offsets[row];
      const count = offsets[row + 1] - from;
      let low = 0;
      let high = (count + 1) << 24;
      if (count > MAX_INLINE) {
        low = this.long.idOf(view, from, from + count, adding);
        high = 0;
      } else if (from > lastWhole) {
        for (let i = 0; i < count && i < 4; i++) low |= bytes[from + i] << (8 * i);
        for (let i = 4; i < count; i++) high |= bytes[from + i] << (8 * (i - 4));
      } else if (count < 4) low = view.getInt32(from, true) & ((1 << (8 * count)) - 1);
      else {
        low = view.getInt32(from, true);
        high |= view.getInt32(from + 4, true) & ((1 << (8 * (count - 4))) - 1);
      }
      words[at] = low;
      words[at + 1] = high;
    }
  }

  decode(keyColumn: KeyColumn, validity: Uint8Array | null): Vector {
    const { words, start, stride, length } = keyColumn;
    const { long } = this;
    const offsets = this.offsetsOf(keyColumn, validity);
    const bytes = new Uint8Array(offsets[length]);
    for (let row = 0, at = start; row < length; row++, at += stride) {
      const to = offsets[row];
      const count = offsets[row + 1] - to;
      if (count > MAX_INLINE) copyBytes(long.bytes, long.offsets[words[at]], long.offsets[words[at] + 1], bytes, to);
      else for (let i = 0; i < count; i++) bytes[to + i] = words[at + (i >> 2)] >> (8 * (i & 3));
    }
    return makeVector(this.type, length, { validity, offsets, bytes });
  }

  private offsetsOf({ words, start, stride, length }: KeyColumn, validity: Uint8Array | null): Int32Array {
    const spans = this.long.offsets;
    const offsets = new Int32Array(length + 1);
    const rows = makeVector(this.type, length, { validity });
    let end = 0;
    for (let row = 0, at = start; row < length; row++, at += stride) {
      if (words[at + 1] !== 0) end += (words[at + 1] >> 24) - 1;
      else if (!isNull(rows, row)) end += spans[words[at] + 1] - spans[words[at]];
      offsets[row + 1] = end;
    }
    checkSpan(end);
    return offsets;
  }
}

/** The rows of a table that are picked for the first time. They are marked as known. */
function firstPicks(rows: Int32Array, length: number, known: Uint8Array): Int32Array {
  const fresh: number[] = [];
  for (let row = 0; row < length; row++) {
    const pick = rows[row];
    if (pick < 0 || known[pick] === 1) continue;
    known[pick] = 1;
    fresh.push(pick);
  }
  return new Int32Array(fresh);
}

function pickPairs(pairs: Int32Array, rows: Int32Array, { words, start, stride, length }: KeyColumn): void {
  for (let row = 0, at = start; row < length; row++, at += stride) {
    const from = 2 * rows[row];
    if (from < 0) continue;
    words[at] = pairs[from];
    words[at + 1] = pairs[from + 1];
  }
}

/** A struct, such as a window, is the id of its fields in a table of their own. */
class StructCodec implements KeyCodec {
  readonly width = 1;
  private readonly type: DataType;
  private readonly table: RowIds;
  private fields: { readonly size: number; readonly vectors: readonly Vector[] } | undefined;

  constructor(type: DataType, table: RowIds) {
    this.type = type;
    this.table = table;
  }

  get byteLength(): number {
    return this.table.byteLength;
  }

  encode({ children }: Vector, { words, start, stride, length }: KeyColumn, adding: boolean): void {
    copyWords(this.table[adding ? "insert" : "find"](children, length), 0, 1, words, start, stride, 1, length);
  }

  decode({ words, start, stride, length }: KeyColumn, validity: Uint8Array | null): Vector {
    const { table } = this;
    if (this.fields?.size !== table.size) this.fields = { size: table.size, vectors: table.keys() };
    const ids = new Int32Array(length);
    copyWords(words, start, stride, ids, 0, 1, 1, length);
    return makeVector(this.type, length, { validity, children: this.fields.vectors.map((field) => take(field, ids)) });
  }
}

/** An array or a map is its place in a list of the values seen. */
class NestedCodec implements KeyCodec {
  readonly width = 1;
  byteLength = 0;
  private readonly type: DataType;
  private readonly values: Value[] = [];
  private readonly idsByHash = new Map<number, number[]>();

  constructor(type: DataType) {
    this.type = type;
  }

  encode(vector: Vector, { words, start, stride, length }: KeyColumn, adding: boolean): void {
    const hashes = hashRows([vector], length);
    const compare = comparatorOf(this.type);
    const canonical = canonicalizer(this.type);
    for (let row = 0; row < length; row++) {
      const value = canonical(valueAt(vector, row));
      const candidates = this.idsByHash.get(hashes[row]) ?? [];
      let id = candidates.find((candidate) => compare(this.values[candidate], value) === 0);
      if (id === undefined && adding) {
        id = this.values.push(value) - 1;
        this.idsByHash.set(hashes[row], [...candidates, id]);
        this.byteLength += 96 + heapBytes(value);
      }
      words[start + row * stride] = id ?? -1;
    }
  }

  decode({ words, start, stride, length }: KeyColumn, validity: Uint8Array | null): Vector {
    const rows = makeVector(this.type, length, { validity });
    const valueOfRow = (row: number): Value => (isNull(rows, row) ? null : this.values[words[start + row * stride]]);
    return vectorOf(
      this.type,
      Array.from({ length }, (_, row) => valueOfRow(row)),
    );
  }
}

/** Gives the one form of all the values that group together: no -0.0, and maps in the order of their keys. */
function canonicalizer(type: DataType): (value: Value) => Value {
  const layout = layoutOf(type);
  if (layout === "float64") return (value) => (value === 0 ? 0 : value);
  if (layout !== "list" && layout !== "struct") return (value) => value;
  const parts = childTypes(type).map(canonicalizer);
  const order = type.kind === "map" ? comparatorOf(childTypes(type)[0]) : undefined;
  return (value) => {
    if (value === null) return null;
    const items = (value as readonly Value[]).map((item, i) => parts[layout === "list" ? 0 : i](item));
    return order ? items.sort(order) : items;
  };
}

function heapBytes(value: Value): number {
  if (Array.isArray(value)) return value.reduce((sum: number, item) => sum + heapBytes(item), 48);
  return typeof value === "string" || value instanceof Uint8Array ? 32 + value.length : 16;
}
