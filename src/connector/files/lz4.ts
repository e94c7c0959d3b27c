// LZ4, decoded with every length checked: the libraries for it loop for minutes on a damaged length.
import { copyBytes } from "../../columns/utf8.js";

const FRAME_MAGIC = 0x184d2204;
const SHORTEST_MATCH = 4;

function invalid(): never {
  throw new RangeError("its LZ4 data does not decompress");
}

/** Decodes one block into `plain` from `start` on, and gives the end. Matches may reach back before `start`. */
export function lz4Block(block: Uint8Array, plain: Uint8Array, start: number): number {
  let [at, out] = [0, start];
  function lengthOf(nibble: number): number {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block[at++] ?? invalid();
    return length;
  }
  while (at < block.length) {
    const token = block[at++];
    const literals = lengthOf(token >> 4);
    if (at + literals > block.length || out + literals > plain.length) invalid();
    out = copyBytes(block, at, at + literals, plain, out);
    at += literals;
    if (at === block.length) break;
    const distance = block[at++] | (block[at++] << 8);
    const end = out + lengthOf(token & 15) + SHORTEST_MATCH;
    if (at > block.length || distance === 0 || distance > out || end > plain.length) invalid();
    for (; out < end; out++) plain[out] = plain[out - distance];
  }
  return out;
}

/** Throws unless the frame gives `size` bytes. */
export function lz4Frame(frame: Uint8Array, size: number): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  if (view.getUint32(0, true) !== FRAME_MAGIC) invalid();
  const [hasSize, hasBlockSums] = [frame[4] & 0x08, frame[4] & 0x10];
  const plain = new Uint8Array(size);
  let [at, out] = [hasSize ? 15 : 7, 0];
  for (let word = view.getInt32(at, true); word !== 0; word = view.getInt32(at, true)) {
    const block = frame.subarray(at + 4, at + 4 + (word & 0x7fffffff));
    if (word < 0 && out + block.length > size) invalid();
    out = word < 0 ? copyBytes(block, 0, block.length, plain, out) : lz4Block(block, plain, out);
    at += 4 + block.length + (hasBlockSums ? 4 : 0);
  }
  return out === size ? plain : invalid();
}
