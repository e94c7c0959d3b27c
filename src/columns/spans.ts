// Moves many values of text at once.
import { HEAP } from "./arena.js";
import { copyBytes } from "./utf8.js";

/** How far `copySpans` may write past a value's end. */
export const SPARE_BYTES = 16;

/**
 * Values up to this long are copied a word at a time. With no branch on the length of most, the processor can wait for
 * several cache misses at once.
 */
const SHORT_BYTES = 256;

/** Room for text, with spare bytes behind it, so that even its last values are copied in and out a word at a time. */
export function roomFor(size: number, arena = HEAP): Uint8Array {
  return arena.bytes(size + SPARE_BYTES).subarray(0, size);
}

/**
 * Copies the value that begins at `starts[i]` into the row `places[i]`, or else `i`, of a target made by `roomFor`.
 * Invariant: the spare bytes behind each value belong to one that is copied later, or to none.
 */
export function copySpans(
  source: Uint8Array,
  starts: Int32Array,
  target: Uint8Array,
  offsets: Int32Array,
  places?: Int32Array,
): void {
  const input = new DataView(source.buffer, source.byteOffset);
  const output = new DataView(target.buffer, target.byteOffset);
  const lastSafe = input.byteLength - SPARE_BYTES;
  for (let i = 0; i < starts.length; i++) {
    const place = places === undefined ? i : places[i];
    const end = offsets[place + 1];
    let to = offsets[place];
    let from = starts[i];
    if (end - to > SHORT_BYTES || from + end - to > lastSafe) copyBytes(source, from, from + end - to, target, to);
    else {
      do {
        output.setInt32(to, input.getInt32(from, true), true);
        output.setInt32(to + 4, input.getInt32(from + 4, true), true);
        output.setInt32(to + 8, input.getInt32(from + 8, true), true);
        output.setInt32(to + 12, input.getInt32(from + 12, true), true);
        from += SPARE_BYTES;
        to += SPARE_BYTES;
      } while (to < end);
    }
  }
}

/** The offsets of `length` rows, counted from the first row's start. */
export function fromZero(offsets: Int32Array, length: number, arena = HEAP): Int32Array {
  const own = arena.ints(length + 1);
  const first = offsets[0];
  for (let row = 0; row <= length; row++) own[row] = offsets[row] - first;
  return own;
}
