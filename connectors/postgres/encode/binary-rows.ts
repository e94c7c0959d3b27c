// Lays columns out as the rows of a binary COPY. This is the hot loop of a load.
import { isNull, type Vector } from "millrace/connector";

/** How a vector's values go on the wire. `int32` and narrower come from one word a row, and `int64` from two. */
export type Form = "bool" | "int16" | "int32" | "int64" | "float32" | "float64" | "bytes";

export interface WireColumn {
  readonly form: Form;
  readonly vector: Vector;
}

export interface Rows {
  readonly bytes: Uint8Array;
  /** Where each row ends. */
  readonly ends: Int32Array;
}

const WIDTHS: Record<Form, number> = { bool: 1, int16: 2, int32: 4, int64: 8, float32: 4, float64: 8, bytes: 0 };

/** Rows are written a column at a time, in runs short enough to stay in the first-level cache. */
const RUN_ROWS = 128;

/**
 * Each writer puts one field into each of the rows `from` to `to`. `places[row]` is where that row's next field goes,
 * and the writer moves it on. Nulls are written by `writeSparse`, so the others never look at a bitmap.
 */
type Writer = (vector: Vector, out: DataView, places: Int32Array, from: number, to: number, source: DataView) => void;

const WRITERS: Record<Form, Writer> = {
  bool({ words }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 1);
      out.setInt8(at + 4, words[row]);
      places[row] = at + 5;
    }
  },
  int16({ words }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 2);
      out.setInt16(at + 4, words[row]);
      places[row] = at + 6;
    }
  },
  int32({ words }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 4);
      out.setInt32(at + 4, words[row]);
      places[row] = at + 8;
    }
  },
  int64({ words }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 8);
      out.setInt32(at + 4, words[2 * row + 1]);
      out.setInt32(at + 8, words[2 * row]);
      places[row] = at + 12;
    }
  },
  float32({ doubles }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 4);
      out.setFloat32(at + 4, doubles[row]);
      places[row] = at + 8;
    }
  },
  float64({ doubles }, out, places, from, to) {
    for (let row = from; row < to; row++) {
      const at = places[row];
      out.setInt32(at, 8);
      out.setFloat64(at + 4, doubles[row]);
      places[row] = at + 12;
    }
  },
  // Copies by words from the end backwards. The last word may begin up to three bytes early, which lands on the
  // field's length, so the length is written afterwards.
  bytes({ offsets, bytes }, out, places, from, to, source) {
    for (let row = from; row < to; row++) {
      const start = offsets[row];
      const size = offsets[row + 1] - start;
      const at = places[row];
      if (size > 96 || start < 3) {
        new Uint8Array(out.buffer, at + 4, size).set(bytes.subarray(start, start + size));
      } else for (let i = size; i > 0; i -= 4) out.setInt32(at + i, source.getInt32(start + i - 4, true), true);
      out.setInt32(at, size);
      places[row] = at + 4 + size;
    }
  },
};

/** Hands the runs between nulls to the writer. */
function writeSparse(write: Writer, ...[vector, out, places, from, to, source]: Parameters<Writer>): void {
  const validity = vector.validity as Uint8Array;
  let start = from;
  for (let row = from; row < to; row++) {
    if (validity[row >> 3] & (1 << (row & 7))) continue;
    if (row > start) write(vector, out, places, start, row, source);
    out.setInt32(places[row], -1);
    places[row] += 4;
    start = row + 1;
  }
  if (to > start) write(vector, out, places, start, to, source);
}

/** Adds to each row's size what its field takes beyond the length and the form's width. */
function addSizes({ form, vector }: WireColumn, sizes: Int32Array): void {
  const { offsets, length } = vector;
  const width = WIDTHS[form];
  if (form === "bytes") for (let row = 0; row < length; row++) sizes[row] += offsets[row + 1] - offsets[row];
  if (vector.validity === null) return;
  for (let row = 0; row < length; row++) {
    if (isNull(vector, row)) sizes[row] -= form === "bytes" ? offsets[row + 1] - offsets[row] : width;
  }
}

/** Turns sizes into starts, and gives the total. */
function accumulate(places: Int32Array, fixed: number): number {
  let total = 0;
  for (let row = 0; row < places.length; row++) {
    const size = places[row] + fixed;
    places[row] = total;
    total += size;
  }
  return total;
}

function writeCounts(count: number, out: DataView, places: Int32Array, from: number, to: number): void {
  for (let row = from; row < to; row++) {
    out.setInt16(places[row], count);
    places[row] += 2;
  }
}

/** Without `counted`, a row is its fields alone, as the elements of an array are. */
export function binaryRows(columns: readonly WireColumn[], length: number, counted = true): Rows {
  const places = new Int32Array(length);
  for (const column of columns) addSizes(column, places);
  const fixed = columns.reduce((sum, { form }) => sum + 4 + WIDTHS[form], counted ? 2 : 0);
  const out = new DataView(Buffer.allocUnsafeSlow(accumulate(places, fixed)).buffer);
  const sources = columns.map(({ vector: { bytes } }) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
  for (let from = 0; from < length; from += RUN_ROWS) {
    const to = Math.min(from + RUN_ROWS, length);
    if (counted) writeCounts(columns.length, out, places, from, to);
    for (let i = 0; i < columns.length; i++) {
      const { form, vector } = columns[i];
      if (vector.validity === null) WRITERS[form](vector, out, places, from, to, sources[i]);
      else writeSparse(WRITERS[form], vector, out, places, from, to, sources[i]);
    }
  }
  return { bytes: new Uint8Array(out.buffer), ends: places };
}
