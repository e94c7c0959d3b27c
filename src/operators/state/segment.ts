// A segment is some rows of a run, sorted by the hash of their keys and cut into pages, so that a few keys can be
// looked up without reading the rest. Checkpoints store these bytes: docs/stored-formats.md has the layout.
import { Arena, HEAP } from "../../columns/arena.js";
import { type Chunk, chunkBytes } from "../../columns/chunk.js";
import { concatChunks } from "../../columns/concat.js";
import { aligned, BufferReader, listBuffers } from "../../columns/pack.js";
import { lasting, sliceChunk, takeChunk, takeInts } from "../../columns/take.js";
import { makeVector } from "../../columns/vector.js";
import { MillraceError } from "../../errors/error.js";
import { type Extent, readExtent } from "../../memory/spill.js";
import { type DataType, types } from "../../types/types.js";
import { hashRows } from "../hash/index.js";
import { sortRows } from "../sort/radix.js";
import { expiriesOf, keysOf, type TraceLayout } from "./layout.js";

/** A run this small is not worth a file, nor memory that the threads share. */
export const SMALL_RUN_BYTES = 64 << 10;

const VERSION = 2;
const PAGE_BYTES = 16 << 10;
const READ_BYTES = 256 << 10;
/** With its head, a segment then fits a block of an arena. */
const SEGMENT_BYTES = 3 << 19;
/** Pages are joined into chunks of about this many rows. */
const CHUNK_ROWS = 8192;

export interface Segment {
  readonly block: Uint8Array | Extent;
  readonly bytes: number;
  readonly rows: number;
  readonly minExpiry: number;
  readonly maxExpiry: number;
  /** Four numbers a page: where it starts, its rows, and its least and greatest hash. */
  readonly pages: Uint32Array;
  /** For each vector of a page, whether it has a bitmap. */
  readonly nullable: Uint8Array;
}

/** The hashes from `low` up to, but not including, `high`. With `probes`, which are sorted, only those among them. */
export interface Hashes {
  readonly low: number;
  readonly high: number;
  readonly probes?: Uint32Array;
}

export const ALL_HASHES: Hashes = { low: 0, high: 2 ** 32 };

export function overlaps({ pages }: Segment, { low, high }: Hashes): boolean {
  return pages[2] < high && pages[pages.length - 1] >= low;
}

/** Room for the pages that are being joined into a chunk. */
const scratch = new Arena();

/** Rows that share a hash keep their order. Each segment's bytes are good until the next is asked for. */
export function* writeSegments(chunk: Chunk, layout: TraceLayout, arena: Arena): Generator<Uint8Array> {
  const { length } = chunk;
  const unsorted = hashRows(keysOf(chunk, layout), length);
  const vector = makeVector(types.int, length, { words: withSignedOrder(unsorted) });
  const order = sortRows([{ vector, descending: false, nullsFirst: true }], length);
  const pageRows = Math.max(Math.floor((PAGE_BYTES * length) / chunkBytes(chunk) / 8) * 8, 8);
  const segmentRows = Math.ceil(length / Math.ceil(chunkBytes(chunk) / SEGMENT_BYTES));
  for (let start = 0; start < length; start += segmentRows) {
    const rows = order.subarray(start, start + segmentRows);
    const hashes = new Uint32Array(takeInts(unsorted, rows, new Int32Array(rows.length)).buffer);
    const sorted = takeChunk({ length, columns: chunk.columns }, rows, arena, false);
    yield writeSegment(sorted, hashes, pageRows, layout, arena);
    arena.clear();
  }
}

function withSignedOrder(hashes: Int32Array): Int32Array {
  const words = new Int32Array(hashes.length);
  for (let row = 0; row < hashes.length; row++) words[row] = hashes[row] ^ (1 << 31);
  return words;
}

function writeSegment(
  chunk: Chunk,
  hashes: Uint32Array,
  pageRows: number,
  { expiry }: TraceLayout,
  arena: Arena,
): Uint8Array {
  const count = Math.ceil(chunk.length / pageRows);
  const pages = new Uint32Array(4 * count);
  const buffers: ArrayBufferView[] = [];
  let nullable: number[] = [];
  let size = 0;
  for (let page = 0; page < count; page++) {
    const [start, end] = [page * pageRows, Math.min((page + 1) * pageRows, chunk.length)];
    const first = buffers.length;
    nullable = [];
    for (const column of sliceChunk(chunk, start, end).columns) listBuffers(column, buffers, nullable, arena);
    pages.set([size, end - start, hashes[start], hashes[end - 1]], 4 * page);
    for (let i = first; i < buffers.length; i++) size += aligned(buffers[i].byteLength);
  }
  const head = [
    Uint32Array.of(VERSION, chunk.length, count, nullable.length),
    expiry ? boundsOf(expiriesOf(chunk, expiry)) : new Float64Array(2).fill(Number.POSITIVE_INFINITY),
    pages,
    Uint8Array.from(nullable),
    hashes,
  ];
  const headBytes = head.reduce((sum, { byteLength }) => sum + aligned(byteLength), 0);
  for (let page = 0; page < count; page++) pages[4 * page] += headBytes;
  const block = arena.bytes(headBytes + size);
  let at = 0;
  for (const { buffer, byteOffset, byteLength } of [...head, ...buffers]) {
    block.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    block.fill(0, at + byteLength, at + aligned(byteLength));
    at += aligned(byteLength);
  }
  return block;
}

function boundsOf(values: Float64Array): Float64Array {
  let [least, most] = [values[0], values[0]];
  for (let row = 1; row < values.length; row++) {
    if (values[row] < least) least = values[row];
    if (values[row] > most) most = values[row];
  }
  return Float64Array.of(least, most);
}

/** Reads the head of a segment's bytes, which must start on an 8-byte boundary. */
export function segmentOf(block: Uint8Array): Segment {
  const reader = new BufferReader(block);
  const [version, rows, count, vectors] = reader.view(Uint32Array, 4);
  if (version !== VERSION) {
    const reason = `A stream's state has version ${version}, and this millrace reads version ${VERSION}.`;
    throw new MillraceError("UNSUPPORTED_CHECKPOINT", reason, { hint: "Upgrade millrace." });
  }
  const [minExpiry, maxExpiry] = reader.view(Float64Array, 2);
  const [pages, nullable] = [reader.view(Uint32Array, 4 * count).slice(), reader.view(Uint8Array, vectors).slice()];
  return { block, bytes: block.length, rows, minExpiry, maxExpiry, pages, nullable };
}

export function bytesOf({ block, bytes }: Segment, start = 0, end = bytes, arena = HEAP): Uint8Array {
  if (block instanceof Uint8Array) return block.subarray(start, end);
  return readExtent({ descriptor: block.descriptor, position: block.position + start, bytes: end - start }, arena);
}

/** The place of the first of the sorted values that is at least `value`. */
function placeOf(sorted: Uint32Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Reads these pages' parts of a segment, neighbours in one read. `startOf` gives a page's place, or the last one's end. */
function* partsOf(
  segment: Segment,
  wanted: readonly number[],
  startOf: (page: number) => number,
  arena: Arena,
): Generator<Uint8Array> {
  for (let first = 0, last = 0; first < wanted.length; first = ++last) {
    const start = startOf(wanted[first]);
    while (wanted[last + 1] === wanted[last] + 1 && startOf(wanted[last]) - start < READ_BYTES) last++;
    const read = bytesOf(segment, start, startOf(wanted[last] + 1), arena);
    // Out of shared memory, an aligned copy is fast, and the unaligned ones that would follow are very slow.
    const bytes = read.buffer instanceof SharedArrayBuffer ? arena.bytes(read.length) : read;
    if (bytes !== read) bytes.set(read);
    for (let i = first; i <= last; i++)
      yield bytes.subarray(startOf(wanted[i]) - start, startOf(wanted[i] + 1) - start);
  }
}

/** The pages that may have some of the hashes, and each one's own. All pages but the last have as many rows. */
function hashesByPage(segment: Segment, { low, high, probes }: Hashes): { pages: number[]; hashes: Uint32Array[] } {
  const { pages: index, rows } = segment;
  const pages: number[] = [];
  for (let at = 0, probe = probes ? placeOf(probes, index[2]) : 0; at < index.length; at += 4) {
    if (index[at + 2] >= high || index[at + 3] < low) continue;
    while (probes && probe < probes.length && probes[probe] < index[at + 2]) probe++;
    if (!probes || (probe < probes.length && probes[probe] <= index[at + 3])) pages.push(at / 4);
  }
  const start = index[0] - aligned(4 * rows);
  const parts = partsOf(segment, pages, (page) => start + 4 * Math.min(page * index[1], rows), HEAP);
  return {
    pages,
    hashes: Array.from(parts, ({ buffer, byteOffset, length }) => new Uint32Array(buffer, byteOffset, length / 4)),
  };
}

/** The hashes of the segments' rows within a range, sorted. */
export function hashesOf(segments: readonly Segment[], range: Hashes): Uint32Array {
  const parts = segments.flatMap((segment) =>
    hashesByPage(segment, range).hashes.map((own) => own.subarray(placeOf(own, range.low), placeOf(own, range.high))),
  );
  const hashes = new Uint32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    hashes.set(part, at);
    at += part.length;
  }
  return segments.length > 1 ? hashes.sort() : hashes;
}

/** The segment's rows that have the hashes, in order. */
export function* rowsOf(segment: Segment, columnTypes: readonly DataType[], wanted: Hashes): Generator<Chunk> {
  const index = segment.pages;
  const candidates = hashesByPage(segment, wanted);
  const rows = new Int32Array(candidates.pages.length * index[1]);
  let [pages, count, total] = [[] as number[], 0, 0];
  function taken(): Chunk {
    const parts = [...partsOf(segment, pages, (page) => index[4 * page] ?? segment.bytes, scratch)];
    const chunks = parts.map((bytes, i) => {
      const [reader, length] = [new BufferReader(bytes, 0, segment.nullable), index[4 * pages[i] + 1]];
      return { length, columns: columnTypes.map((type) => reader.vector(type, length)) };
    });
    const all = concatChunks(columnTypes, chunks, count === total ? HEAP : scratch);
    const chunk = count === total ? lasting(all) : takeChunk(all, rows.subarray(0, count), HEAP, false);
    scratch.clear();
    [pages, count, total] = [[], 0, 0];
    return chunk;
  }
  for (const [i, hashes] of candidates.hashes.entries()) {
    const before = count;
    count = select(hashes, wanted, total, rows, count);
    if (count === before) continue;
    pages.push(candidates.pages[i]);
    total += hashes.length;
    if (total >= CHUNK_ROWS) yield taken();
  }
  if (count > 0) yield taken();
}

/** Adds the wanted rows, counted from `first`, to `rows` after its first `count`, and gives the new count. */
function select(
  hashes: Uint32Array,
  { low, high, probes }: Hashes,
  first: number,
  rows: Int32Array,
  count: number,
): number {
  const [start, end] = [placeOf(hashes, low), placeOf(hashes, high)];
  let at = count;
  if (!probes) {
    for (let row = start; row < end; row++) rows[at++] = first + row;
    return at;
  }
  for (let row = start, probe = placeOf(probes, hashes[0]); row < end && probe < probes.length; ) {
    if (hashes[row] > probes[probe]) probe++;
    else if (hashes[row++] === probes[probe]) rows[at++] = first + row - 1;
  }
  return at;
}

/** Whether the rows lie where this build's hash puts them. The hash is no part of the format, and may change. */
export function isSortedByOurHash(segment: Segment, layout: TraceLayout): boolean {
  const first = { low: segment.pages[2], high: segment.pages[3] + 1 };
  const [stored, [page]] = [hashesOf([segment], first), rowsOf(segment, layout.types, first)];
  return hashRows(keysOf(page, layout), page.length).every((hash, row) => hash >>> 0 === stored[row]);
}
