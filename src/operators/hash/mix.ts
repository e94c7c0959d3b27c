/** Spreads every bit over the whole word. No two words give the same result. */
export function mix(word: number): number {
  let hash = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  hash = Math.imul(hash ^ (hash >>> 15), 0x846ca68b);
  return hash ^ (hash >>> 16);
}

/** Takes one more word into a hash. Zeros leave a hash of zero as it is. */
export function fold(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function hashBytes(view: DataView, start: number, end: number): number {
  let hash = Math.imul(end - start, 0x2c1b3c6d);
  if (end - start < 4) {
    for (let at = start; at < end; at++) hash = fold(hash, view.getUint8(at));
    return mix(hash);
  }
  for (let at = start; at < end - 4; at += 4) hash = fold(hash, view.getInt32(at, true));
  return mix(hash ^ view.getInt32(end - 4, true));
}

/** Two words a double, with one pattern for every NaN and one for both zeros. */
export function canonicalWords(doubles: Float64Array, length: number): Int32Array {
  const copy = new Float64Array(length);
  const words = new Int32Array(copy.buffer);
  for (let row = 0; row < length; row++) {
    if (Number.isNaN(doubles[row])) words[2 * row + 1] = 0x7ff80000;
    else if (doubles[row] !== 0) copy[row] = doubles[row];
  }
  return words;
}
