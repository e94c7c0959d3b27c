// Fingerprints of an upsert's keys. When no two are alike, the server need not search the rows for repeated keys.
import type { TableColumn } from "../catalog/table.js";
import type { WireColumn } from "./binary-rows.js";

/** Past this many rows the prints are dropped, so that memory stays bounded, and the server searches after all. */
const MOST_PRINTS = 1 << 22;

/** Whether two values are equal only when their bytes on the wire are. A modifier may round or trim, and a collation fold. */
export function equalsByBytes({ type, collation }: TableColumn): boolean {
  const isPlain = type.modifier < 0 && !collation && !type.isDomain;
  return isPlain && /^(int[248]|uuid|date|timestamp(tz)?|text|varchar)$/.test(type.base);
}

function stir(state: Int32Array, row: number, word: number): void {
  const low = Math.imul(state[2 * row] ^ word, 0x9e3779b1);
  const high = Math.imul(state[2 * row + 1] + low + word, 0x85ebca6b);
  state[2 * row] = low ^ (low >>> 15) ^ state[2 * row + 1];
  state[2 * row + 1] = high ^ (high >>> 13);
}

function stirText(state: Int32Array, bytes: Uint8Array, offsets: Int32Array, length: number): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let row = 0; row < length; row++) {
    const end = offsets[row + 1];
    let at = offsets[row];
    stir(state, row, end - at);
    for (; at + 4 <= end; at += 4) stir(state, row, view.getInt32(at, true));
    for (; at < end; at++) stir(state, row, bytes[at]);
  }
}

function stirWords(state: Int32Array, words: Int32Array, width: number, length: number): void {
  for (let row = 0; row < length; row++)
    for (let word = 0; word < width; word++) stir(state, row, words[width * row + word]);
}

/** 53 bits for each row. No key is null. A whole number is its own print, so that prints rise when such keys do. */
export function keyPrints(keys: readonly WireColumn[], length: number): Float64Array {
  const prints = new Float64Array(length);
  if (keys.length === 1 && keys[0].form !== "bytes") {
    const [
      {
        form,
        vector: { words },
      },
    ] = keys;
    for (let row = 0; row < length; row++)
      prints[row] = form === "int64" ? words[2 * row + 1] * 2 ** 32 + (words[2 * row] >>> 0) : words[row];
    return prints;
  }
  const state = new Int32Array(2 * length).fill(1);
  for (const { form, vector } of keys) {
    if (form === "bytes") stirText(state, vector.bytes, vector.offsets, length);
    else stirWords(state, vector.words, form === "int64" ? 2 : 1, length);
  }
  for (let row = 0; row < length; row++) prints[row] = (state[2 * row] >>> 0) * 2 ** 21 + (state[2 * row + 1] >>> 11);
  return prints;
}

/** The prints of all of a load's rows. */
export class KeyCensus {
  private prints: Float64Array | undefined = new Float64Array(0);
  private count = 0;
  /** The last print, for as long as each is greater than the one before. */
  private highest: number | undefined = Number.NEGATIVE_INFINITY;

  add(more: Float64Array | undefined): void {
    const { prints, count } = this;
    let highest = more && this.highest;
    for (let i = 0; more && highest !== undefined && i < more.length; i++)
      highest = more[i] > highest ? more[i] : undefined;
    this.highest = highest;
    if (!prints || !more || count + more.length > MOST_PRINTS) {
      this.prints = undefined;
      return;
    }
    this.count += more.length;
    const room = this.count <= prints.length ? prints : new Float64Array(Math.min(2 * this.count, MOST_PRINTS));
    if (room !== prints) room.set(prints);
    room.set(more, count);
    this.prints = room;
  }

  /** False when some key may repeat. */
  areDistinct(): boolean {
    if (this.highest !== undefined) return true;
    return this.prints !== undefined && !hasRepeats(this.prints.subarray(0, this.count));
  }
}

/** By a hash table of their places, which spares a sort. */
function hasRepeats(prints: Float64Array): boolean {
  const bits = 33 - Math.clz32(prints.length);
  const slots = new Int32Array(1 << bits);
  const words = new Int32Array(prints.buffer, prints.byteOffset, 2 * prints.length);
  for (let i = 0; i < prints.length; i++) {
    const mixed = Math.imul(words[2 * i + 1], 0x85ebca6b) ^ words[2 * i];
    let slot = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> (32 - bits);
    for (; slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1))
      if (prints[slots[slot] - 1] === prints[i]) return true;
    slots[slot] = i + 1;
  }
  return false;
}
