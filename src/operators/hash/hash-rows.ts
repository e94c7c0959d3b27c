import { slice } from "../../columns/take.js";
import { isNull, layoutOf, type Vector, wordsPerRow } from "../../columns/vector.js";
import { canonicalWords, fold, hashBytes, mix, viewOf } from "./mix.js";

const NULL_HASH = 0x5bd1e995;

/** A hash a row, the same for rows that group together. Its top bits are as good as its low ones. */
export function hashRows(keys: readonly Vector[], length: number): Int32Array {
  if (keys.length === 0) return new Int32Array(length);
  const hashes = hashColumn(keys[0], length);
  for (const key of keys.slice(1)) {
    const next = hashColumn(key, length);
    for (let row = 0; row < length; row++) hashes[row] = mix(fold(hashes[row], 1) + next[row]);
  }
  return hashes;
}

function hashColumn(vector: Vector, length: number): Int32Array {
  const hashes = hashValues(vector, length);
  if (vector.validity) for (let row = 0; row < length; row++) if (isNull(vector, row)) hashes[row] = NULL_HASH;
  return hashes;
}

function hashValues(vector: Vector, length: number): Int32Array {
  const layout = layoutOf(vector.type);
  if (vector.type.kind === "void") return new Int32Array(length);
  if (layout === "struct") return hashRows(vector.children, length);
  if (layout === "list") return hashLists(vector, length);
  if (layout === "bytes") return hashTexts(vector, length);
  if (layout === "float64") return hashWords(canonicalWords(vector.doubles, length), 2, length);
  return hashWords(vector.words, wordsPerRow(layout), length);
}

function hashWords(words: Int32Array, width: number, length: number): Int32Array {
  const hashes = new Int32Array(length);
  for (let row = 0, at = 0; row < length; row++) {
    let hash = 0x3c6ef372;
    for (const end = at + width; at < end; at++) hash = fold(hash, words[at]);
    hashes[row] = mix(hash);
  }
  return hashes;
}

function hashTexts({ bytes, offsets }: Vector, length: number): Int32Array {
  const hashes = new Int32Array(length);
  const view = viewOf(bytes);
  for (let row = 0; row < length; row++) hashes[row] = fold(hashBytes(view, offsets[row], offsets[row + 1]), 1);
  return hashes;
}

function hashLists({ type, offsets, children }: Vector, length: number): Int32Array {
  const hashes = new Int32Array(length);
  const first = offsets[0];
  const elements = hashColumn(slice(children[0], first, offsets[length]), offsets[length] - first);
  // The order of a map's entries is no part of its value.
  const ordered = type.kind !== "map";
  for (let row = 0; row < length; row++) {
    let hash = offsets[row + 1] - offsets[row];
    for (let at = offsets[row] - first; at < offsets[row + 1] - first; at++) {
      hash = ordered ? fold(hash, elements[at]) : (hash + elements[at]) | 0;
    }
    hashes[row] = mix(hash);
  }
  return hashes;
}
