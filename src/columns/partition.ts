// Partitions rows into buckets. Each column is read once from end to end, and only the buckets' ends need be in
// the processor's cache; taking one bucket after another would read it once for each. `take` is the plain twin.
import { type Arena, HEAP } from "./arena.js";
import { checkSpan } from "./builder.js";
import type { Chunk } from "./chunk.js";
import { concat } from "./concat.js";
import { copySpans, roomFor, SPARE_BYTES } from "./spans.js";
import { sliceChunk, take } from "./take.js";
import { allValid, copyRow, isNull, layoutOf, makeVector, setNull, type Vector, wordsPerRow } from "./vector.js";

/** Where rows go in one long chunk, in which a spare row or a few follow each bucket. */
interface Placing {
  readonly length: number;
  readonly buckets: readonly { readonly bucket: number; readonly start: number; readonly end: number }[];
  /** For each chunk, the place of each of its rows. */
  readonly places: readonly Int32Array[];
  readonly arena: Arena;
}

/**
 * The buckets that got rows, in rising order, without their origins. `bucketsOf` gives each of a chunk's rows a bucket
 * below `count`, in an array that is then overwritten. A bucket's rows keep their order.
 */
export function partitionRows(
  chunks: readonly Chunk[],
  bucketsOf: (chunk: Chunk) => Int32Array,
  count: number,
  arena = HEAP,
): { bucket: number; chunk: Chunk }[] {
  const places = chunks.map((chunk) => bucketsOf(chunk).subarray(0, chunk.length));
  const placing = place(places, count, arena);
  if (placing.length === 0) return [];
  const column = (i: number): Vector[] => chunks.map((chunk) => chunk.columns[i]);
  const all = { length: placing.length, columns: chunks[0].columns.map((_, i) => scatter(column(i), placing)) };
  return placing.buckets.map(({ bucket, start, end }) => ({ bucket, chunk: sliceChunk(all, start, end) }));
}

/** Turns each row's bucket into its place. */
function place(places: readonly Int32Array[], count: number, arena: Arena): Placing {
  const next = new Int32Array(count);
  for (const own of places) for (let row = 0; row < own.length; row++) next[own[row]]++;
  const buckets: Placing["buckets"][number][] = [];
  let length = 0;
  for (const [bucket, rows] of next.entries()) {
    if (rows === 0) continue;
    buckets.push({ bucket, start: length, end: length + rows });
    next[bucket] = length;
    // A bucket that starts on a whole byte of the bitmap is sliced without a copy.
    length = ((length + rows) | 7) + 1;
  }
  for (const own of places) for (let row = 0; row < own.length; row++) own[row] = next[own[row]]++;
  return { length, buckets, places, arena };
}

function scatter(parts: readonly Vector[], to: Placing): Vector {
  const [{ type }] = parts;
  const layout = layoutOf(type);
  if (layout === "list" || layout === "struct") return take(concat(type, parts), rowsAtPlaces(to));
  const validity = scatterValidity(parts, to);
  if (layout === "bytes") return makeVector(type, to.length, { validity, ...scatterText(parts, to) });
  if (layout === "float64") {
    const doubles = to.arena.doubles(to.length);
    for (const [i, part] of parts.entries()) scatterDoubles(part.doubles, to.places[i], doubles);
    return makeVector(type, to.length, { validity, doubles });
  }
  const width = wordsPerRow(layout);
  const words = to.arena.ints(to.length * width);
  for (const [i, part] of parts.entries()) scatterWords(part.words, width, to.places[i], words);
  return makeVector(type, to.length, { validity, words });
}

function rowsAtPlaces({ length, places }: Placing): Int32Array {
  const rows = new Int32Array(length).fill(-1);
  let row = 0;
  for (const own of places) for (let i = 0; i < own.length; i++) rows[own[i]] = row++;
  return rows;
}

function scatterValidity(parts: readonly Vector[], { length, places }: Placing): Uint8Array | null {
  if (parts.every((part) => part.validity === null)) return null;
  const validity = allValid(length);
  for (const [i, part] of parts.entries()) {
    if (part.validity === null) continue;
    for (let row = 0; row < part.length; row++) if (isNull(part, row)) setNull(validity, places[i][row]);
  }
  return validity;
}

function scatterDoubles(source: Float64Array, places: Int32Array, target: Float64Array): void {
  for (let row = 0; row < places.length; row++) target[places[row]] = source[row];
}

function scatterWords(source: Int32Array, width: number, places: Int32Array, target: Int32Array): void {
  for (let row = 0; row < places.length; row++) copyRow(source, row * width, target, places[row] * width, width);
}

function scatterText(
  parts: readonly Vector[],
  { length, buckets, places, arena }: Placing,
): Pick<Vector, "offsets" | "bytes"> {
  const offsets = arena.ints(length + 1).fill(0);
  for (const [i, part] of parts.entries()) scatterSizes(part.offsets, places[i], offsets);
  // The spare row takes what a bucket's last values overshoot, which would otherwise fall on the next bucket.
  for (const { end } of buckets) offsets[end + 1] = SPARE_BYTES;
  const bytes = roomFor(addUp(offsets), arena);
  for (const [i, part] of parts.entries()) {
    copySpans(part.bytes, part.offsets.subarray(0, part.length), bytes, offsets, places[i]);
  }
  return { offsets, bytes };
}

function scatterSizes(source: Int32Array, places: Int32Array, target: Int32Array): void {
  for (let row = 0; row < places.length; row++) target[places[row] + 1] = source[row + 1] - source[row];
}

/** Turns sizes into offsets, and gives the last. */
function addUp(sizes: Int32Array): number {
  let end = 0;
  for (let at = 1; at < sizes.length; at++) sizes[at] = end += sizes[at];
  checkSpan(end);
  return end;
}
