// The values of a page that has no dictionary, and of a dictionary itself.
import type { Arena } from "millrace/connector/columns";
import { ByteReader, bytesOf, damaged } from "../bytes.js";
import { splitByteArrays, unpackRuns } from "../kernels.js";
import { ENCODING, PHYSICAL } from "../metadata.js";
import { readDeltaBytes, readDeltaLengths, readDeltas } from "./delta.js";
import type { Leaf, Stored } from "./leaf.js";

export function decodeValues(
  { physical, width }: Leaf,
  encoding: number,
  bytes: Uint8Array,
  count: number,
  arena?: Arena,
): Stored {
  const reader = new ByteReader(bytes);
  if (count === 0) return { count, bytes: new Uint8Array(0) };
  if (physical === PHYSICAL.boolean) return { count, bytes: bytesOf(decodeBooleans(reader, encoding, count)) };
  if (encoding === ENCODING.plain) {
    return width === 0
      ? { count, ...splitByteArrays(bytes, count, arena) }
      : { count, bytes: reader.take(count * width) };
  }
  if (encoding === ENCODING.delta && (physical === PHYSICAL.int32 || physical === PHYSICAL.int64)) {
    return { count, bytes: bytesOf(readDeltas(reader, count, width / 4)) };
  }
  if (encoding === ENCODING.deltaLength && physical === PHYSICAL.bytes) return readDeltaLengths(reader, count);
  if (encoding === ENCODING.deltaBytes && physical >= PHYSICAL.bytes) {
    const stored = readDeltaBytes(reader, count);
    if (width > 0 && stored.offsets.some((offset, row) => offset !== row * width))
      damaged("a value has the wrong length");
    return stored;
  }
  if (encoding === ENCODING.byteStreamSplit && width > 0) {
    return { count, bytes: interleave(reader.take(count * width), count, width) };
  }
  return damaged(`a page has the encoding ${encoding}, which is unknown or does not suit its type`);
}

function decodeBooleans(reader: ByteReader, encoding: number, count: number): Int32Array {
  if (encoding === ENCODING.plain) {
    const bits = reader.take(Math.ceil(count / 8));
    const words = new Int32Array(count);
    for (let row = 0; row < count; row++) words[row] = (bits[row >> 3] >> (row & 7)) & 1;
    return words;
  }
  if (encoding !== ENCODING.rle) damaged(`a page of booleans has the encoding ${encoding}`);
  return unpackRuns({ bytes: reader.takeSized(), width: 1 }, count, 1);
}

/** From all the first bytes, then all the second bytes, and so on. */
function interleave(streams: Uint8Array, count: number, width: number): Uint8Array {
  const bytes = new Uint8Array(streams.length);
  for (let byte = 0; byte < width; byte++) {
    for (let row = 0; row < count; row++) bytes[row * width + byte] = streams[byte * count + row];
  }
  return bytes;
}
