// The slots of an open-addressing table. Each is a pair: a hash, and an id plus one, which is 0 while the slot is empty.

/** Slots of more words than this do not stay in the processor's cache. */
const CACHED_WORDS = 1 << 17;
const WARMED_ROWS = 256;

/** Takes what `warm` loads, or the compiler would leave the loads out. */
const loaded = new Int32Array(1);

/** New slots of `length` words, a power of two, with these pairs. Those of smaller slots are written almost in order. */
export function rehashed(pairs: Int32Array, length: number): Int32Array<ArrayBuffer> {
  // A fresh page that is read before it is written faults twice.
  const slots = new Int32Array(length).fill(0);
  const mask = length - 2;
  for (let from = 0; from < pairs.length; from += 2) {
    if (pairs[from + 1] === 0) continue;
    let slot = (pairs[from] << 1) & mask;
    while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    slots[slot] = pairs[from];
    slots[slot + 1] = pairs[from + 1];
  }
  return slots;
}

/**
 * Brings the slots of some hashes from `start` on into the cache, and says where it stopped. With no branch between
 * these loads, the processor waits for many at once.
 */
export function warm(slots: Int32Array, hashes: Int32Array, start: number): number {
  if (slots.length <= CACHED_WORDS) return hashes.length;
  const end = Math.min(start + WARMED_ROWS, hashes.length);
  const mask = slots.length - 2;
  let bits = 0;
  for (let row = start; row < end; row++) bits |= slots[(hashes[row] << 1) & mask];
  loaded[0] = bits;
  return end;
}
