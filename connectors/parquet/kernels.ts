// Calls into assembly/parquet. Each copies its input in and its result out, so that no state lives there.

import { type Arena, HEAP, type WasmExports, wasmHeap, wasmLoader } from "millrace/connector/columns";
import { damaged } from "./bytes.js";
import { kernelsBase64 } from "./kernels.generated.js";

interface Kernels extends WasmExports {
  freeMemory(): number;
  snappyDecompress(input: number, inputSize: number, output: number, size: number): number;
  snappyCompress(input: number, size: number, output: number): number;
  splitByteArrays(input: number, size: number, count: number, offsets: number, output: number): number;
  joinByteArrays(input: number, offsets: number, count: number, output: number): void;
  unpackRuns(input: number, size: number, width: number, count: number, output: number): number;
  greatestOf(words: number, count: number): number;
  countOf(levels: number, count: number, level: number): number;
  countUp(output: number, count: number): void;
  spread(levels: number, count: number, level: number, values: number): void;
}

const instantiate = wasmLoader<Kernels>(kernelsBase64);

/** The kernels read and write a little past the end of a buffer. */
const SPARE = 64;
/** No Snappy copy gives more than 64 bytes for its three. */
const SNAPPY_RATIO = 22;

let instance: Kernels | undefined;

/** Makes room for buffers of these sizes, puts `input` in the first, and gives their addresses. */
function prepare(input: Uint8Array, ...sizes: number[]): { kernels: Kernels; heap: Uint8Array; at: number[] } {
  instance ??= instantiate();
  const at = [instance.freeMemory()];
  for (const size of [input.length, ...sizes]) at.push(at[at.length - 1] + 16 * Math.ceil((size + SPARE) / 16));
  const heap = wasmHeap(instance, at[at.length - 1]);
  heap.set(input, at[0]);
  return { kernels: instance, heap, at };
}

/** A copy with a word to spare behind it, so that it can be read a word at a time. */
function copyOut(heap: Uint8Array, start: number, size: number, arena = HEAP): Uint8Array {
  const copy = arena.bytes(size + 8);
  copy.set(heap.subarray(start, start + size + 8));
  return copy.subarray(0, size);
}

export function snappyDecompress(input: Uint8Array, size: number, arena?: Arena): Uint8Array {
  if (size > SNAPPY_RATIO * input.length) damaged("a page claims more bytes than it can hold");
  const { kernels, heap, at } = prepare(input, size);
  if (!kernels.snappyDecompress(at[0], input.length, at[1], size)) damaged("a page is not valid Snappy");
  return copyOut(heap, at[1], size, arena);
}

export function snappyCompress(input: Uint8Array): Uint8Array {
  const { kernels, heap, at } = prepare(input, 32 + input.length + input.length / 6);
  return copyOut(heap, at[1], kernels.snappyCompress(at[0], input.length, at[1]));
}

export function splitByteArrays(
  input: Uint8Array,
  count: number,
  arena = HEAP,
): { offsets: Int32Array; bytes: Uint8Array } {
  if (4 * count > input.length) damaged("a page is too short for its values");
  const { kernels, heap, at } = prepare(input, 4 * (count + 1), input.length);
  const size = kernels.splitByteArrays(at[0], input.length, count, at[1], at[2]);
  if (size < 0) damaged("a value runs past the end of its page");
  const { buffer, byteOffset } = copyOut(heap, at[1], 4 * (count + 1), arena);
  return { offsets: new Int32Array(buffer, byteOffset, count + 1), bytes: copyOut(heap, at[2], size, arena) };
}

export function joinByteArrays(bytes: Uint8Array, offsets: Int32Array, count: number): Uint8Array {
  const input = bytes.subarray(offsets[0], offsets[count]);
  const size = input.length + 4 * count;
  const { kernels, heap, at } = prepare(input, 4 * (count + 1), size);
  new Int32Array(heap.buffer, at[1], count + 1).set(offsets.subarray(0, count + 1));
  kernels.joinByteArrays(at[0], at[1], count, at[2]);
  return copyOut(heap, at[2], size);
}

/** Numbers of `width` bits, in Parquet's mix of repeated and bit-packed runs. */
export interface Runs {
  readonly bytes: Uint8Array;
  readonly width: number;
}

/** Gives the greatest of the numbers. */
function unpackAt(kernels: Kernels, input: number, { bytes, width }: Runs, count: number, output: number): number {
  if (width > 32) damaged("a page's values are too wide");
  if (!kernels.unpackRuns(input, bytes.length, width, count, output)) damaged("a page has fewer values than it says");
  return kernels.greatestOf(output, count);
}

export function checkInRange(greatest: number, most: number): void {
  if (greatest > most) damaged("a level or a dictionary index is out of range");
}

/** None of the numbers may be above `most`. */
export function unpackRuns(runs: Runs, count: number, most: number): Int32Array {
  const { kernels, heap, at } = prepare(runs.bytes, 4 * count);
  checkInRange(unpackAt(kernels, at[0], runs, count, at[1]), most);
  return new Int32Array(heap.buffer, at[1], count).slice();
}

/**
 * Fills `slots` with the place of each entry's value, or -1 where its level is not `level`. Without `indexes` the values
 * follow each other. Gives how many there are, and the greatest index.
 */
export function findSlots(
  definitions: Runs | undefined,
  level: number,
  indexes: Runs | undefined,
  slots: Int32Array,
): { present: number; greatest: number } {
  const count = slots.length;
  const none = new Uint8Array(0);
  const { kernels, heap, at } = prepare(definitions?.bytes ?? none, indexes?.bytes.length ?? 0, 4 * count, 4 * count);
  const [, input, levels, values] = at;
  if (definitions) checkInRange(unpackAt(kernels, at[0], definitions, count, levels), level);
  const present = definitions ? kernels.countOf(levels, count, level) : count;
  let greatest = 0;
  if (indexes) {
    heap.set(indexes.bytes, input);
    greatest = unpackAt(kernels, input, indexes, present, values);
  } else kernels.countUp(values, present);
  if (present < count) kernels.spread(levels, count, level, values);
  slots.set(new Int32Array(heap.buffer, present < count ? levels : values, count));
  return { present, greatest };
}
