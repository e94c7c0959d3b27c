// Snappy's raw format: the plain size as a varint, then literals and copies of earlier output.

/** Copies 16 bytes at a time, so it writes up to 16 too many. The spans are at least 16 bytes apart. */
// @ts-expect-error: AssemblyScript's decorator
@inline
export function copyOver(target: usize, source: usize, length: u32): void {
  v128.store(target, v128.load(source));
  for (let done: u32 = 16; done < length; done += 16) v128.store(target + done, v128.load(source + done));
}

/** Whether the input is sound and gives exactly `size` bytes. Every length is checked before it is used. */
export function snappyDecompress(input: usize, inputSize: usize, start: usize, size: usize): bool {
  const inputEnd = input + inputSize;
  const end = start + size;
  let output = start;
  while (input < inputEnd && load<u8>(input++) >= 0x80) {}
  while (input < inputEnd) {
    // Most of a column of numbers is a byte or two, and then a short copy. This takes such pairs while both ends are far off.
    while (input + 8 < inputEnd && output + 32 < end) {
      const word = load<u64>(input);
      store<u16>(output, word >> 8);
      let rest = <u32>word;
      // A branch guesses where the literal ends, sooner than a sum would know.
      if (<u8>word === 4) {
        rest = <u32>(word >> 24);
        input += 3;
        output += 2;
      } else if (<u8>word === 0) {
        rest = <u32>(word >> 16);
        input += 2;
        output += 1;
      } else break;
      const kind = rest & 3;
      const isNear = kind === 1;
      const distance = select<u32>(((rest << 3) & 0x700) | ((rest >> 8) & 0xff), (rest >> 8) & 0xffff, isNear);
      const length = select<u32>(((rest >> 2) & 7) + 4, ((rest >> 2) & 63) + 1, isNear);
      if (kind - 1 > 1 || length > 8 || distance < 8 || distance > output - start) break;
      store<u64>(output, load<u64>(output - distance));
      input += 1 + kind;
      output += length;
    }
    const tag = <u32>load<u8>(input);
    const next = load<u32>(input, 1);
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === 0) {
      input++;
      if (length > 60) {
        input += length - 60;
        length = (next & (<u32>0xffffffff >> (8 * (64 - length)))) + 1;
      }
      if (input > inputEnd || length > inputEnd - input || length > end - output) return false;
      if (length > 256) memory.copy(output, input, length);
      else copyOver(output, input, length);
      input += length;
    } else {
      const distance = select<u32>(((tag >> 5) << 8) | (next & 0xff), select<u32>(next & 0xffff, next, kind === 2), kind === 1);
      length = select<u32>(((tag >> 2) & 7) + 4, length, kind === 1);
      input += 1 + (1 << (kind - 1));
      if (distance - 1 >= output - start || length > end - output) return false;
      const source = output - distance;
      if (distance >= length || distance >= 16) copyOver(output, source, length);
      else if (distance >= 8) for (let i: u32 = 0; i < length; i += 8) store<u64>(output + i, load<u64>(source + i));
      else for (let i: u32 = 0; i < length; i++) store<u8>(output + i, load<u8>(source + i));
    }
    output += length;
  }
  return input === inputEnd && output === end;
}

const HASH_BITS = 14;
/** Matches are sought within a window, so that a distance fits two bytes. */
const WINDOW = 1 << 16;
/** For each hash of four bytes, where in the window they were last seen. */
const lastSeen = memory.data(2 << HASH_BITS, 16);

/** Gives the size of the output, which needs room for `32 + size + size / 6` bytes. */
export function snappyCompress(input: usize, size: usize, start: usize): usize {
  let output = start;
  let rest = size;
  for (; rest >= 0x80; rest >>= 7) store<u8>(output++, rest | 0x80);
  store<u8>(output++, rest);
  for (let done: usize = 0; done < size; done += WINDOW) {
    output = compressWindow(input + done, input + min<usize>(done + WINDOW, size), output);
  }
  return output - start;
}

function compressWindow(start: usize, end: usize, output: usize): usize {
  memory.fill(lastSeen, 0, 2 << HASH_BITS);
  let written = start;
  let at = start + 1;
  // The stride grows while nothing matches, so that data that will not compress is passed over quickly.
  let misses: u32 = 32;
  while (at + 4 <= end) {
    const word = load<u32>(at);
    const slot = lastSeen + 2 * ((word * 0x9e3779b1) >> (32 - HASH_BITS));
    const earlier = start + load<u16>(slot);
    store<u16>(slot, at - start);
    if (load<u32>(earlier) !== word) {
      at += misses++ >> 5;
      continue;
    }
    const length = matchLength(earlier, at, end);
    output = writeCopy(writeLiteral(output, written, at - written), at - earlier, length);
    at += length;
    written = at;
    misses = 32;
  }
  return writeLiteral(output, written, end - written);
}

function matchLength(earlier: usize, at: usize, end: usize): u32 {
  let length: u32 = 4;
  while (at + length < end) {
    const difference = load<u64>(earlier + length) ^ load<u64>(at + length);
    length += <u32>ctz(difference) >> 3;
    if (difference !== 0) break;
  }
  return min<u32>(length, end - at);
}

function writeLiteral(output: usize, source: usize, length: u32): usize {
  if (length === 0) return output;
  if (length <= 60) store<u8>(output++, (length - 1) << 2);
  else {
    store<u32>(output, (61 << 2) | ((length - 1) << 8));
    output += 3;
  }
  copyOver(output, source, length);
  return output + length;
}

function writeCopy(output: usize, distance: u32, length: u32): usize {
  while (length > 0) {
    const step = min<u32>(length, 64);
    if (step >= 4 && step < 12 && distance < 2048) {
      store<u16>(output, 1 | ((step - 4) << 2) | ((distance >> 8) << 5) | (distance << 8));
      output += 2;
    } else {
      store<u32>(output, 2 | ((step - 1) << 2) | (distance << 8));
      output += 3;
    }
    length -= step;
  }
  return output;
}
