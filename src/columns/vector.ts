import { type DataType, types } from "../types/types.js";

/** How a type lies in memory. Kernels that only move, compare or hash values need know nothing more. */
export type Layout = "int32" | "int64" | "int128" | "float64" | "bytes" | "list" | "struct";

/**
 * One column of an Arrow record batch, as plain data. Every vector has every property, so that hot code sees one
 * shape; those that its layout does not use are empty. A vector is never changed once it has been handed on.
 */
export interface Vector {
  readonly type: DataType;
  readonly length: number;
  /** Arrow's bitmap, with a set bit for each value that is not null; `null` when no value is. */
  readonly validity: Uint8Array | null;
  /** int32, int64 and int128: one, two or four words a row, the lowest first. Under a null they mean nothing. */
  readonly words: Int32Array;
  /** float64. */
  readonly doubles: Float64Array;
  /** bytes and list: row `i` spans `offsets[i]` to `offsets[i + 1]`. The first need not be 0. */
  readonly offsets: Int32Array;
  /** bytes. Text is valid UTF-8. */
  readonly bytes: Uint8Array;
  /** list: the elements, which for a map are structs of key and value. struct: the fields, each as long as it. */
  readonly children: readonly Vector[];
}

export function layoutOf(type: DataType): Layout {
  switch (type.kind) {
    case "bigint":
    case "timestamp":
    case "timestamp_ntz":
    case "time":
    case "dayTime":
      return "int64";
    case "decimal":
      return type.precision <= 18 ? "int64" : "int128";
    case "float":
    case "double":
      return "float64";
    case "string":
    case "binary":
      return "bytes";
    case "array":
    case "map":
      return "list";
    case "struct":
    case "interval":
    case "variant":
      return "struct";
    default:
      return "int32";
  }
}

/** The words that a row takes in `words`. */
export function wordsPerRow(layout: Layout): number {
  return layout === "int32" ? 1 : layout === "int64" ? 2 : layout === "int128" ? 4 : 0;
}

/** Copies one row's words, of which there are 1, 2 or 4. */
export function copyRow(source: Int32Array, from: number, target: Int32Array, to: number, width: number): void {
  target[to] = source[from];
  if (width === 1) return;
  target[to + 1] = source[from + 1];
  if (width === 2) return;
  target[to + 2] = source[from + 2];
  target[to + 3] = source[from + 3];
}

export function childTypes(type: DataType): readonly DataType[] {
  switch (type.kind) {
    case "array":
      return [type.element];
    case "map":
      return [
        types.struct([
          { name: "key", type: type.key },
          { name: "value", type: type.value },
        ]),
      ];
    case "struct":
      return type.fields.map((field) => field.type);
    case "interval":
      return [types.int, types.int, types.bigint];
    case "variant":
      return [types.binary, types.binary];
    default:
      return [];
  }
}

const NO_WORDS = new Int32Array(0);
const NO_DOUBLES = new Float64Array(0);
const NO_BYTES = new Uint8Array(0);
const NO_CHILDREN: readonly Vector[] = [];

export type Buffers = Partial<Omit<Vector, "type" | "length">>;

/** A vector over the given buffers, which are not copied. Pass a plain `Uint8Array` as `bytes`, not a `Buffer`. */
export function makeVector(type: DataType, length: number, buffers: Buffers): Vector {
  return {
    type,
    length,
    validity: buffers.validity ?? null,
    words: buffers.words ?? NO_WORDS,
    doubles: buffers.doubles ?? NO_DOUBLES,
    offsets: buffers.offsets ?? NO_WORDS,
    bytes: buffers.bytes ?? NO_BYTES,
    children: buffers.children ?? NO_CHILDREN,
  };
}

/** Text whose row `i` is row `rows[i]` of a table, or for -1 a null. See `pick`. */
export interface Picks {
  readonly table: Vector;
  readonly rows: Int32Array;
  /** The most that it can take, copied or not. */
  readonly bytes: number;
}

export const PICKS = Symbol("picks");

export function picksOf(vector: Vector & { readonly [PICKS]?: Picks }): Picks | undefined {
  return vector[PICKS];
}

export function isNull({ validity }: Vector, row: number): boolean {
  return validity !== null && (validity[row >> 3] & (1 << (row & 7))) === 0;
}

/** A bitmap in which no row is null yet. */
export function allValid(length: number): Uint8Array {
  return new Uint8Array((length + 7) >> 3).fill(0xff);
}

export function setNull(validity: Uint8Array, row: number): void {
  validity[row >> 3] &= ~(1 << (row & 7));
}

/** The bytes that the vector's rows take. */
export function vectorBytes(vector: Vector): number {
  const picks = picksOf(vector);
  if (picks) return picks.bytes;
  const { offsets, length } = vector;
  let total = vector.words.byteLength + vector.doubles.byteLength + offsets.byteLength + (length >> 3);
  if (offsets.length === 0) return vector.children.reduce((sum, child) => sum + vectorBytes(child), total);
  const span = offsets[length] - offsets[0];
  const [elements] = vector.children;
  total += elements ? Math.ceil((vectorBytes(elements) * span) / Math.max(elements.length, 1)) : span;
  return total;
}
