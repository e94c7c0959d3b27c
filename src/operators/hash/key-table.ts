import { HEAP } from "../../columns/arena.js";
import { slice } from "../../columns/take.js";
import { allValid, isNull, setNull, type Vector } from "../../columns/vector.js";
import type { DataType } from "../../types/types.js";
import { codecOf, type KeyCodec } from "./codecs.js";
import { PickedKeys } from "./picked-keys.js";
import { WordTable } from "./word-table.js";

/** Rows are looked up this many at a time, so that their encoded keys stay in the cache. */
const BATCH = 1 << 16;

/**
 * Gives each distinct row of keys an id, from 0 in order of first sight. Keys are equal as in GROUP BY: null equals
 * null, NaN equals NaN, and -0.0 equals 0.0.
 *
 * A row is encoded as a fixed number of words. From the first null on, keys end with a bit for each column that is null.
 */
export class KeyTable {
  private readonly codecs: readonly KeyCodec[];
  /** The first word of each column in a key. */
  private readonly starts: number[] = [];
  private readonly valueWidth: number;
  private readonly expected: number;
  private readonly picked = new PickedKeys();
  private table: WordTable;
  private scratch = new Int32Array(0);

  /** `expected` is about how many keys there will be, when that is known. */
  constructor(types: readonly DataType[], expected = 0) {
    this.codecs = types.map((type) => codecOf(type, (fields) => new KeyTable(fields)));
    let width = 0;
    for (const codec of this.codecs) {
      this.starts.push(width);
      width += codec.width;
    }
    this.valueWidth = Math.max(width, 1);
    this.expected = expected;
    this.table = new WordTable(this.valueWidth, expected);
  }

  get size(): number {
    return this.table.size;
  }

  get byteLength(): number {
    return [...this.codecs, this.table, this.scratch, this.picked].reduce((sum, part) => sum + part.byteLength, 0);
  }

  /** The id of each row, adding those not seen before. */
  insert(keys: readonly Vector[], length: number, arena = HEAP): Int32Array {
    return this.picked.idsOf(keys, this.insertEach, arena) ?? this.insertEach(keys, length, arena);
  }

  private readonly insertEach = (keys: readonly Vector[], length: number, arena = HEAP): Int32Array => {
    if (length > BATCH) return inBatches(keys, length, this.insertEach);
    if (!this.marksNulls && keys.some((key) => hasNulls(key, length))) this.widen();
    return this.table.insert(this.encode(keys, length, true), length, arena);
  };

  /** The id of each row, or -1. */
  find(keys: readonly Vector[], length: number, arena = HEAP): Int32Array {
    if (length > BATCH) return inBatches(keys, length, (part, rows) => this.find(part, rows));
    const ids = this.table.find(this.encode(keys, length, false), length, arena);
    if (this.marksNulls) return ids;
    for (const key of keys) {
      if (hasNulls(key, length)) for (let row = 0; row < length; row++) if (isNullKey(key, row)) ids[row] = -1;
    }
    return ids;
  }

  /** The keys whose ids are from `start` to `end`. */
  keys(start = 0, end = this.size): Vector[] {
    const { words, width: stride } = this.table;
    return this.codecs.map((codec, column) => {
      const keyColumn = { words, start: start * stride + this.starts[column], stride, length: end - start };
      return codec.decode(keyColumn, this.validityOf(column, start, end));
    });
  }

  private get marksNulls(): boolean {
    return this.table.width > this.valueWidth;
  }

  private encode(keys: readonly Vector[], length: number, adding: boolean): Int32Array {
    const stride = this.table.width;
    if (keys.length === 1 && !this.marksNulls && keys[0].words.length > 0) return keys[0].words;
    if (this.scratch.length < length * stride) this.scratch = new Int32Array(length * stride);
    else if (this.marksNulls) this.scratch.fill(0, 0, length * stride);
    keys.forEach((key, column) => {
      this.codecs[column].encode(key, { words: this.scratch, start: this.starts[column], stride, length }, adding);
      if (this.marksNulls && hasNulls(key, length)) this.markNulls(key, column, length);
    });
    return this.scratch;
  }

  private markNulls(key: Vector, column: number, length: number): void {
    const { scratch } = this;
    const stride = this.table.width;
    const start = this.starts[column];
    const end = start + this.codecs[column].width;
    const marks = this.valueWidth + (column >> 5);
    for (let row = 0; row < length; row++) {
      if (!isNullKey(key, row)) continue;
      for (let word = start; word < end; word++) scratch[row * stride + word] = 0;
      scratch[row * stride + marks] |= 1 << column;
    }
  }

  private validityOf(column: number, start: number, end: number): Uint8Array | null {
    if (!this.marksNulls) return null;
    const { words, width } = this.table;
    const marks = this.valueWidth + (column >> 5);
    let validity: Uint8Array | null = null;
    for (let id = start; id < end; id++) {
      if ((words[id * width + marks] & (1 << column)) === 0) continue;
      validity ??= allValid(end - start);
      setNull(validity, id - start);
    }
    return validity;
  }

  private widen(): void {
    const { words, width, size } = this.table;
    const wider = width + Math.ceil(this.codecs.length / 32);
    const keys = new Int32Array(size * wider);
    for (let id = 0; id < size; id++) {
      for (let word = 0; word < width; word++) keys[id * wider + word] = words[id * width + word];
    }
    this.table = new WordTable(wider, this.expected);
    this.table.insert(keys, size);
  }
}

function inBatches(
  keys: readonly Vector[],
  length: number,
  lookUp: (keys: readonly Vector[], length: number) => Int32Array,
): Int32Array {
  const ids = new Int32Array(length);
  for (let start = 0; start < length; start += BATCH) {
    const end = Math.min(start + BATCH, length);
    ids.set(
      lookUp(
        keys.map((key) => slice(key, start, end)),
        end - start,
      ),
      start,
    );
  }
  return ids;
}

function isNullKey(key: Vector, row: number): boolean {
  return isNull(key, row) || key.type.kind === "void";
}

/** A filter often leaves a bitmap in which nothing is null, and that must not cost the table its narrow keys. */
function hasNulls(key: Vector, length: number): boolean {
  const { validity } = key;
  if (validity === null) return key.type.kind === "void";
  for (let at = 0; at < length >> 3; at++) if (validity[at] !== 0xff) return true;
  for (let row = length & ~7; row < length; row++) if (isNull(key, row)) return true;
  return false;
}
