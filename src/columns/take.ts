// Picks rows out of vectors and chunks.
import { type Arena, HEAP, isInArena } from "./arena.js";
import { checkSpan } from "./builder.js";
import type { Chunk } from "./chunk.js";
import { deferredText, paysToDefer } from "./deferred.js";
import { oddRows, rowsBetween } from "./row-order.js";
import { copySpans, fromZero, roomFor } from "./spans.js";
import { allValid, isNull, layoutOf, makeVector, picksOf, setNull, type Vector, wordsPerRow } from "./vector.js";

/** A new vector of the given rows, in that order. Row -1 gives a null. Set `gaps` when it is known whether there is one. */
export function take(vector: Vector, rows: Int32Array, arena = HEAP, gaps = hasGaps(rows)): Vector {
  const picks = picksOf(vector);
  if (picks) {
    const picked = (gaps ? takePicks : takeInts)(picks.rows, rows, arena.ints(rows.length));
    return deferred(picks.table, picked, arena, gaps || vector.validity !== null);
  }
  const { type } = vector;
  const { length } = rows;
  const layout = layoutOf(type);
  const validity = takeValidity(vector, rows, gaps, arena);
  if (layout === "float64")
    return makeVector(type, length, { validity, doubles: takeDoubles(vector.doubles, rows, gaps, arena) });
  if (layout === "struct") {
    return makeVector(type, length, {
      validity,
      children: vector.children.map((child) => take(child, rows, arena, gaps)),
    });
  }
  if (layout !== "bytes" && layout !== "list") {
    return makeVector(type, length, {
      validity,
      words: takeWords(vector.words, wordsPerRow(layout), rows, gaps, arena),
    });
  }
  const offsets = takeOffsets(vector.offsets, rows, arena.ints(length + 1));
  if (layout === "bytes")
    return makeVector(type, length, { validity, offsets, bytes: takeBytes(vector, rows, offsets, arena) });
  const elements = elementsOf(vector.offsets, rows, offsets, arena.ints(offsets[length]));
  return makeVector(type, length, { validity, offsets, children: [take(vector.children[0], elements, arena, false)] });
}

function elementsOf(starts: Int32Array, rows: Int32Array, offsets: Int32Array, elements: Int32Array): Int32Array {
  for (let i = 0; i < rows.length; i++) {
    for (let at = offsets[i]; at < offsets[i + 1]; at++) elements[at] = starts[rows[i]] + at - offsets[i];
  }
  return elements;
}

/**
 * As `take`, for a table that is picked from again and again, such as a dictionary or a join's build side. Text is then
 * copied only once its bytes are asked for. Until then filters and joins move four bytes a row, and a group-by looks each
 * value up once.
 */
export function pick(table: Vector, rows: Int32Array, arena = HEAP, gaps = hasGaps(rows)): Vector {
  if (!paysToDefer(table)) return take(table, rows, arena, gaps);
  const own = arena.ints(rows.length);
  own.set(rows);
  return deferred(table, own, arena, gaps);
}

function deferred(table: Vector, rows: Int32Array, arena: Arena, mayHaveGaps: boolean): Vector {
  return deferredText(table, rows, takeValidity(table, rows, mayHaveGaps && hasGaps(rows), arena), () => {
    const offsets = takeOffsets(table.offsets, rows, arena.ints(rows.length + 1));
    return { offsets, bytes: takeBytes(table, rows, offsets, arena) };
  });
}

function takePicks(source: Int32Array, rows: Int32Array, picks: Int32Array): Int32Array {
  for (let i = 0; i < rows.length; i++) picks[i] = rows[i] < 0 ? -1 : source[rows[i]];
  return picks;
}

function takeValidity({ validity, length }: Vector, rows: Int32Array, gaps: boolean, arena: Arena): Uint8Array | null {
  if (validity === null && !gaps) return null;
  const taken = arena.bytes((rows.length + 7) >> 3);
  return length === 0 ? taken.fill(0) : takeBits(validity, rows, taken);
}

function takeBits(validity: Uint8Array | null, rows: Int32Array, taken: Uint8Array): Uint8Array {
  let at = 0;
  if (validity === null) {
    for (; at + 8 <= rows.length; at += 8) {
      const low =
        (rows[at] >>> 31) | ((rows[at + 1] >> 31) & 2) | ((rows[at + 2] >> 31) & 4) | ((rows[at + 3] >> 31) & 8);
      const high =
        ((rows[at + 4] >> 31) & 16) |
        ((rows[at + 5] >> 31) & 32) |
        ((rows[at + 6] >> 31) & 64) |
        ((rows[at + 7] >> 31) & 128);
      taken[at >> 3] = ~(low | high);
    }
  }
  for (let bits = 0; at < rows.length; at++) {
    const present = ~(rows[at] >> 31);
    const row = rows[at] & present;
    bits |= ((validity === null ? 1 : validity[row >> 3] >> (row & 7)) & present & 1) << (at & 7);
    taken[at >> 3] = bits;
    if ((at & 7) === 7) bits = 0;
  }
  // As in `allValid`, the bits past the last row are set.
  if (at & 7) taken[at >> 3] |= 0xff << (at & 7);
  return taken;
}

/** Several times faster than `includes(-1)`. */
export function hasGaps(rows: Int32Array): boolean {
  let signs = 0;
  let i = 0;
  for (const first = oddRows(rows.length); i < first; i++) signs |= rows[i];
  for (; i < rows.length; i += 4) signs |= rows[i] | rows[i + 1] | rows[i + 2] | rows[i + 3];
  return signs < 0;
}

function takeDoubles(source: Float64Array, rows: Int32Array, gaps: boolean, arena: Arena): Float64Array {
  const words = takeWords(new Int32Array(source.buffer, source.byteOffset, 2 * source.length), 2, rows, gaps, arena);
  return new Float64Array(words.buffer, words.byteOffset, rows.length);
}

/** A gap reads row 0 and masks it out, which spares a branch that cannot be predicted. */
export function takeWords(
  source: Int32Array,
  width: number,
  rows: Int32Array,
  gaps: boolean,
  arena: Arena,
): Int32Array {
  const words = arena.ints(rows.length * width);
  if (source.length === 0) return words.fill(0);
  if (width === 1) (gaps ? takeIntsOrZeros : takeInts)(source, rows, words);
  else if (width === 2 && !gaps && source.byteOffset % 8 === 0) takeLongs(longsOf(source), rows, longsOf(words));
  else {
    takePairs(source, width, 0, rows, words);
    if (width === 4) takePairs(source, width, 2, rows, words);
  }
  return words;
}

/** No row may be -1. */
export function takeInts(source: Int32Array, rows: Int32Array, words: Int32Array): Int32Array {
  let i = 0;
  for (const first = oddRows(rows.length); i < first; i++) words[i] = source[rows[i]];
  for (; i < rows.length; i += 4) {
    words[i] = source[rows[i]];
    words[i + 1] = source[rows[i + 1]];
    words[i + 2] = source[rows[i + 2]];
    words[i + 3] = source[rows[i + 3]];
  }
  return words;
}

function takeIntsOrZeros(source: Int32Array, rows: Int32Array, words: Int32Array): void {
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const present = ~(row >> 31);
    words[i] = source[row & present] & present;
  }
}

/** V8 moves an element between two such arrays without making a bigint of it. One loop for these and for ints would be slow for both. */
function takeLongs(source: BigInt64Array, rows: Int32Array, longs: BigInt64Array): void {
  let i = 0;
  for (const first = oddRows(rows.length); i < first; i++) longs[i] = source[rows[i]];
  for (; i < rows.length; i += 4) {
    longs[i] = source[rows[i]];
    longs[i + 1] = source[rows[i + 1]];
    longs[i + 2] = source[rows[i + 2]];
    longs[i + 3] = source[rows[i + 3]];
  }
}

function longsOf(words: Int32Array): BigInt64Array {
  return new BigInt64Array(words.buffer, words.byteOffset, words.length >> 1);
}

function takePairs(source: Int32Array, width: number, first: number, rows: Int32Array, words: Int32Array): void {
  for (let i = 0, to = first; i < rows.length; i++, to = (to + width) | 0) {
    const row = rows[i];
    const present = ~(row >> 31);
    const from = (Math.imul(row & present, width) + first) | 0;
    words[to] = source[from] & present;
    words[(to + 1) | 0] = source[(from + 1) | 0] & present;
  }
}

function takeOffsets(source: Int32Array, rows: Int32Array, offsets: Int32Array): Int32Array {
  let end = 0;
  offsets[0] = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (row >= 0) end += source[row + 1] - source[row];
    offsets[i + 1] = end;
  }
  checkSpan(end);
  return offsets;
}

function takeBytes(vector: Vector, rows: Int32Array, offsets: Int32Array, arena: Arena): Uint8Array {
  const bytes = roomFor(offsets[rows.length], arena);
  copySpans(vector.bytes, takeWords(vector.offsets, 1, rows, true, arena), bytes, offsets);
  return bytes;
}

/** The rows from `start` to `end`, over the same buffers. */
export function slice(vector: Vector, start: number, end: number): Vector {
  if (start === 0 && end === vector.length) return vector;
  const picks = picksOf(vector);
  if (picks) return deferred(picks.table, picks.rows.subarray(start, end), HEAP, vector.validity !== null);
  const layout = layoutOf(vector.type);
  const width = wordsPerRow(layout);
  return makeVector(vector.type, end - start, {
    validity: sliceValidity(vector, start, end),
    words: width > 0 ? vector.words.subarray(start * width, end * width) : undefined,
    doubles: layout === "float64" ? vector.doubles.subarray(start, end) : undefined,
    offsets: vector.offsets.length > 0 ? vector.offsets.subarray(start, end + 1) : undefined,
    bytes: vector.bytes,
    children: layout === "struct" ? vector.children.map((child) => slice(child, start, end)) : vector.children,
  });
}

/** As `slice`, over buffers of its own. */
export function copySlice(vector: Vector, start: number, end: number, arena = HEAP): Vector {
  const picks = picksOf(vector);
  if (picks) return pick(picks.table, picks.rows.subarray(start, end), arena);
  if (vector.children.length > 0) return take(vector, rowsBetween(start, end), arena, false);
  const { type, length, validity, words, doubles, offsets, bytes } = slice(vector, start, end);
  const own = validity && filled(arena.bytes(validity.length), validity);
  const layout = layoutOf(type);
  if (layout === "float64")
    return makeVector(type, length, { validity: own, doubles: filled(arena.doubles(doubles.length), doubles) });
  if (layout !== "bytes")
    return makeVector(type, length, { validity: own, words: filled(arena.ints(words.length), words) });
  const text = bytes.subarray(offsets[0], offsets[length]);
  return makeVector(type, length, {
    validity: own,
    offsets: fromZero(offsets, length, arena),
    bytes: filled(roomFor(text.length, arena), text),
  });
}

function filled<T extends Uint8Array | Int32Array | Float64Array>(target: T, source: T): T {
  target.set(source);
  return target;
}

/** The chunk, with copies of whatever lies in an arena. */
export function lasting(chunk: Chunk): Chunk {
  const { length, columns, origins } = chunk;
  const isLent = origins && isInArena(origins.offsets);
  return {
    length,
    columns: columns.map((column) => (liesInArena(column) ? copySlice(column, 0, column.length) : column)),
    origins: isLent ? { ...origins, offsets: origins.offsets.slice() } : origins,
  };
}

function liesInArena(vector: Vector): boolean {
  // Text that is picked may yet be copied into one.
  if (picksOf(vector)) return true;
  const { validity, words, doubles, offsets, bytes, children } = vector;
  return [validity, words, doubles, offsets, bytes].some(isInArena) || children.some(liesInArena);
}

function sliceValidity(vector: Vector, start: number, end: number): Uint8Array | null {
  if (vector.validity === null) return null;
  if ((start & 7) === 0) return vector.validity.subarray(start >> 3, (end + 7) >> 3);
  const validity = allValid(end - start);
  for (let row = start; row < end; row++) if (isNull(vector, row)) setNull(validity, row - start);
  return validity;
}

export function takeChunk({ columns, origins }: Chunk, rows: Int32Array, arena = HEAP, gaps = hasGaps(rows)): Chunk {
  return {
    length: rows.length,
    columns: columns.map((column) => take(column, rows, arena, gaps)),
    origins: origins && { ...origins, offsets: takeDoubles(origins.offsets, rows, gaps, arena) },
  };
}

export function sliceChunk({ columns, origins }: Chunk, start: number, end: number): Chunk {
  return {
    length: end - start,
    columns: columns.map((column) => slice(column, start, end)),
    origins: origins && { ...origins, offsets: origins.offsets.subarray(start, end) },
  };
}

/** The chunk in slices of at most `rows` rows. */
export function* slicesOf(chunk: Chunk, rows: number): Generator<Chunk> {
  for (let start = 0; start < chunk.length; start += rows) {
    yield chunk.length <= rows ? chunk : sliceChunk(chunk, start, Math.min(start + rows, chunk.length));
  }
}

/** The rows that pass a test, which is called once for each, in order. */
export function keptRows(chunk: Chunk, keeps: (row: number) => boolean): Chunk {
  const rows = new Int32Array(chunk.length);
  let count = 0;
  for (let row = 0; row < chunk.length; row++) if (keeps(row)) rows[count++] = row;
  return count === chunk.length ? chunk : takeChunk(chunk, rows.subarray(0, count), HEAP, false);
}
