import { type Arena, HEAP } from "../../columns/arena.js";
import { slice, takeWords } from "../../columns/take.js";
import { isNull, layoutOf, picksOf, type Vector, wordsPerRow } from "../../columns/vector.js";
import { canonicalWords, fold, hashBytes, mix, viewOf } from "./mix.js";

const NULL_HASH = 0x5bd1e995;

/** A hash a row, the same for rows that group together. Its top bits are as good as its low ones. */
export function hashRows(keys: readonly Vector[], length: number, arena = HEAP): Int32Array {
  if (keys.length === 0) return new Int32Array(length);
  const hashes = hashColumn(keys[0], length, arena);
  for (const key of keys.slice(1)) combine(hashes, hashColumn(key, length, arena));
  return hashes;
}

function combine(hashes: Int32Array, next: Int32Array): void {
  for (let row = 0; row < hashes.length; row++) hashes[row] = mix(fold(hashes[row], 1) + next[row]);
}

function hashColumn(vector: Vector, length: number, arena: Arena): Int32Array {
  const hashes = hashValues(vector, length, arena);
  if (vector.validity) for (let row = 0; row < length; row++) if (isNull(vector, row)) hashes[row] = NULL_HASH;
  return hashes;
}

function hashValues(vector: Vector, length: number, arena: Arena): Int32Array {
  const layout = layoutOf(vector.type);
  if (vector.type.kind === "void") return new Int32Array(length);
  if (layout === "struct") return hashRows(vector.children, length, arena);
  if (layout === "list") return hashLists(vector, length);
  const picks = picksOf(vector);
  if (picks && picks.table.length <= length) {
    const ofTable = hashValues(picks.table, picks.table.length, arena);
    return takeWords(ofTable, 1, picks.rows.subarray(0, length), vector.validity !== null, arena);
  }
  const hashes = arena.ints(length);
  if (layout === "bytes") return hashTexts(viewOf(vector.bytes), vector.offsets, hashes);
  if (layout === "float64") return hashWords(canonicalWords(vector.doubles, length), 2, hashes);
  return hashWords(vector.words, wordsPerRow(layout), hashes);
}

function hashWords(words: Int32Array, width: number, hashes: Int32Array): Int32Array {
  for (let row = 0, at = 0; row < hashes.length; row++, at += width) {
    let hash = fold(0x3c6ef372, words[at]);
    if (width > 1) hash = fold(hash, words[at + 1]);
    if (width > 2) hash = fold(fold(hash, words[at + 2]), words[at + 3]);
    hashes[row] = mix(hash);
  }
  return hashes;
}

function hashTexts(view: DataView, offsets: Int32Array, hashes: Int32Array): Int32Array {
  for (let row = 0; row < hashes.length; row++) hashes[row] = fold(hashBytes(view, offsets[row], offsets[row + 1]), 1);
  return hashes;
}

function hashLists({ type, offsets, children }: Vector, length: number): Int32Array {
  const hashes = new Int32Array(length);
  const first = offsets[0];
  const elements = hashColumn(slice(children[0], first, offsets[length]), offsets[length] - first, HEAP);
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
