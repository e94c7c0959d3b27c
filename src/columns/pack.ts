// A chunk as one block of bytes, for another thread or a spill file. The block lives no longer than its job, so
// it has no version. It is a length, a JSON header, then each buffer in the order of a walk, on 8-byte boundaries.

import type { DataType } from "../types/types.js";
import { HEAP } from "./arena.js";
import type { Chunk, Origins } from "./chunk.js";
import { fromZero } from "./spans.js";
import { slice } from "./take.js";
import { decodeUtf8, encodeUtf8 } from "./utf8.js";
import { childTypes, layoutOf, makeVector, type Vector, wordsPerRow } from "./vector.js";

interface Header {
  readonly length: number;
  readonly types: readonly DataType[];
  /** For each vector of the walk, whether it has a bitmap. */
  readonly nullable: number[];
  readonly origins?: Omit<Origins, "offsets">;
}

export const aligned = (bytes: number): number => Math.ceil(bytes / 8) * 8;

/** Copies the chunk into a buffer of its own, which can be transferred, or else shared between threads. */
export function pack(chunk: Chunk, { shared = false } = {}): Uint8Array {
  const { length, columns, origins } = chunk;
  const header: Header = {
    length,
    types: columns.map((column) => column.type),
    nullable: [],
    origins: origins && { scan: origins.scan, unit: origins.unit, lacks: origins.lacks },
  };
  const buffers: ArrayBufferView[] = origins ? [origins.offsets.subarray(0, length)] : [];
  for (const column of columns) listBuffers(column, buffers, header.nullable);
  const text = encodeUtf8(JSON.stringify(header));
  const all = [Float64Array.of(text.length), text, ...buffers];
  const size = all.reduce((sum, buffer) => sum + aligned(buffer.byteLength), 0);
  const block = new Uint8Array(shared ? new SharedArrayBuffer(size) : Buffer.allocUnsafeSlow(size).buffer);
  let at = 0;
  for (const { buffer, byteOffset, byteLength } of all) {
    block.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += aligned(byteLength);
  }
  return block;
}

export function sharedCopy(block: Uint8Array): Uint8Array {
  const copy = new Uint8Array(new SharedArrayBuffer(block.length));
  copy.set(block);
  return copy;
}

/** Lists a vector's buffers. A stream's stored state holds them in this order too. */
export function listBuffers(vector: Vector, buffers: ArrayBufferView[], nullable: number[], arena = HEAP): void {
  const { length, validity, offsets } = vector;
  const layout = layoutOf(vector.type);
  nullable.push(validity ? 1 : 0);
  if (validity) buffers.push(validity.subarray(0, (length + 7) >> 3));
  if (layout === "float64") buffers.push(vector.doubles.subarray(0, length));
  else if (layout === "struct") for (const child of vector.children) listBuffers(child, buffers, nullable, arena);
  else if (layout === "bytes" || layout === "list") {
    const [start, end] = [offsets[0], offsets[length]];
    buffers.push(start === 0 ? offsets.subarray(0, length + 1) : fromZero(offsets, length, arena));
    if (layout === "bytes") buffers.push(vector.bytes.subarray(start, end));
    else listBuffers(slice(vector.children[0], start, end), buffers, nullable, arena);
  } else buffers.push(vector.words.subarray(0, length * wordsPerRow(layout)));
}

/** Reads buffers as views of a block, which must start on an 8-byte boundary. */
export class BufferReader {
  nullable: ArrayLike<number>;
  private readonly buffer: ArrayBuffer;
  private at: number;
  private walked = 0;

  constructor(block: Uint8Array, start = 0, nullable: ArrayLike<number> = []) {
    this.buffer = block.buffer as ArrayBuffer;
    this.at = block.byteOffset + start;
    this.nullable = nullable;
  }

  view<T extends ArrayBufferView>(kind: new (buffer: ArrayBuffer, at: number, n: number) => T, n: number): T {
    const array = new kind(this.buffer, this.at, n);
    this.at += aligned(array.byteLength);
    return array;
  }

  /** What `listBuffers` listed. */
  vector(type: DataType, length: number): Vector {
    const layout = layoutOf(type);
    const validity = this.nullable[this.walked++] ? this.view(Uint8Array, (length + 7) >> 3) : null;
    if (layout === "float64") return makeVector(type, length, { validity, doubles: this.view(Float64Array, length) });
    if (layout === "struct") {
      const children = childTypes(type).map((child) => this.vector(child, length));
      return makeVector(type, length, { validity, children });
    }
    if (layout !== "bytes" && layout !== "list") {
      return makeVector(type, length, { validity, words: this.view(Int32Array, length * wordsPerRow(layout)) });
    }
    const offsets = this.view(Int32Array, length + 1);
    return layout === "bytes"
      ? makeVector(type, length, { validity, offsets, bytes: this.view(Uint8Array, offsets[length]) })
      : makeVector(type, length, { validity, offsets, children: [this.vector(childTypes(type)[0], offsets[length])] });
  }
}

/** The chunk, as views of the block. */
export function unpack(block: Uint8Array): Chunk {
  const reader = new BufferReader(block);
  const header: Header = JSON.parse(decodeUtf8(reader.view(Uint8Array, reader.view(Float64Array, 1)[0])));
  const { length } = header;
  reader.nullable = header.nullable;
  const origins = header.origins && { ...header.origins, offsets: reader.view(Float64Array, length) };
  return { length, columns: header.types.map((type) => reader.vector(type, length)), origins };
}
