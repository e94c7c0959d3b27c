import { HEAP } from "../../columns/arena.js";
import { oddRows } from "../../columns/row-order.js";
import { mix } from "./mix.js";
import { rehashed, warm } from "./slots.js";
import { wideLoops } from "./wide-keys.js";

/** Whole numbers are looked up by their value while their range is at most this many times their count, or is small. */
const MAX_SPARSENESS = 16;
const SMALL_RANGE = 1 << 18;

/**
 * Gives dense ids to keys of `width` words each.
 *
 * A key is narrow when all its words but the first are zero, as for most integers. While every key is narrow and they
 * lie close together, `slots` is indexed by the key and holds its id plus one. Otherwise it is an open-addressing table,
 * at most half full, of pairs: a hash, and an id plus one. The hash is one-to-one in the first word, so only the other
 * words need comparing, and none when all the keys are narrow.
 */
export class WordTable {
  /** The keys, by id. */
  words = new Int32Array(0);
  size = 0;
  private slots = new Int32Array(0);
  private direct = true;
  /** The key of slot 0, when direct. */
  private base = 0;
  private narrow = true;
  private least = Infinity;
  private greatest = -Infinity;

  constructor(
    readonly width: number,
    private readonly expected = 0,
  ) {}

  get byteLength(): number {
    return this.words.byteLength + this.slots.byteLength;
  }

  insert(keys: Int32Array, length: number, arena = HEAP): Int32Array {
    const ids = arena.ints(length);
    if (length === 0) return ids;
    if (this.narrow) this.survey(keys, length);
    this.makeRoom(Math.max(this.size + length, this.expected));
    if (this.direct) this.insertDirect(keys, ids);
    else if (this.narrow) this.insertNarrow(keys, ids);
    else this.insertWide(keys, ids);
    return ids;
  }

  find(keys: Int32Array, length: number, arena = HEAP): Int32Array {
    const ids = arena.ints(length);
    if (this.direct) findDirect(this.slots, this.base, keys, this.width, ids);
    else if (this.narrow) this.findNarrow(keys, ids);
    else this.findWide(keys, ids);
    if (this.narrow && !areNarrow(keys, this.width, length)) refuseWide(keys, this.width, ids);
    return ids;
  }

  /** Notes the range of the keys to come, and whether they are narrow. */
  private survey(keys: Int32Array, length: number): void {
    const { width } = this;
    this.narrow = areNarrow(keys, width, length);
    if (!this.narrow) return;
    let least = keys[0];
    let greatest = least;
    for (let at = 0, end = length * width; at < end; at += width) {
      if (keys[at] < least) least = keys[at];
      if (keys[at] > greatest) greatest = keys[at];
    }
    this.least = Math.min(this.least, least);
    this.greatest = Math.max(this.greatest, greatest);
  }

  private makeRoom(count: number): void {
    if (count * this.width > this.words.length) {
      const words = new Int32Array(Math.max(count, 2 * this.size) * this.width);
      words.set(this.words);
      this.words = words;
    }
    const fits = this.direct
      ? this.narrow && this.least >= this.base && this.greatest < this.base + this.slots.length
      : 4 * count <= this.slots.length;
    if (fits) return;
    const range = this.greatest - this.least + 1;
    const wasHashed = !this.direct;
    this.direct = this.narrow && range <= Math.max(MAX_SPARSENESS * count, Math.min(SMALL_RANGE, 256 * count));
    if (this.direct) this.indexDirect(range);
    else this.slots = rehashed(wasHashed ? this.slots : this.pairs(), 2 ** Math.ceil(Math.log2(4 * count)));
  }

  private indexDirect(range: number): void {
    const { words, width, size } = this;
    // Spare room on the side that is growing keeps a run of rising or falling keys from rebuilding at every chunk.
    const spare = size === 0 ? 0 : range >> 1;
    const base = Math.max(this.least - (this.least < this.base ? spare : 0), -(2 ** 31));
    const slots = new Int32Array(Math.min(this.greatest + 1 + spare, 2 ** 31) - base);
    for (let id = 0; id < size; id++) slots[words[id * width] - base] = id + 1;
    this.base = base;
    this.slots = slots;
  }

  private pairs(): Int32Array {
    const { words, width, size } = this;
    const pairs = new Int32Array(2 * size);
    const hashes = new Int32Array(size);
    wideLoops(width).hash(words, hashes);
    for (let id = 0; id < size; id++) {
      pairs[2 * id] = hashes[id];
      pairs[2 * id + 1] = id + 1;
    }
    return pairs;
  }

  private insertDirect(keys: Int32Array, ids: Int32Array): void {
    const { slots, words, width, base } = this;
    let { size } = this;
    for (let row = 0, at = 0; row < ids.length; row++, at += width) {
      const key = keys[at];
      let next = slots[key - base];
      if (next === 0) {
        words[size * width] = key;
        next = ++size;
        slots[key - base] = next;
      }
      ids[row] = next - 1;
    }
    this.size = size;
  }

  private insertNarrow(keys: Int32Array, ids: Int32Array): void {
    const { slots, words, width } = this;
    const mask = slots.length - 2;
    let { size } = this;
    for (let row = 0; row < ids.length; row++) ids[row] = mix(keys[row * width]);
    for (let row = 0, warmed = 0; row < ids.length; row++) {
      if (row === warmed) warmed = warm(slots, ids, row);
      const hash = ids[row];
      let slot = (hash << 1) & mask;
      while (slots[slot + 1] !== 0 && slots[slot] !== hash) slot = (slot + 2) & mask;
      if (slots[slot + 1] === 0) {
        words[size * width] = keys[row * width];
        slots[slot] = hash;
        slots[slot + 1] = ++size;
      }
      ids[row] = slots[slot + 1] - 1;
    }
    this.size = size;
  }

  private insertWide(keys: Int32Array, ids: Int32Array): void {
    const loops = wideLoops(this.width);
    loops.hash(keys, ids);
    this.size = loops.insert(this.slots, this.words, keys, ids, this.size);
  }

  private findNarrow(keys: Int32Array, ids: Int32Array): void {
    const { slots, width } = this;
    const mask = slots.length - 2;
    for (let row = 0; row < ids.length; row++) ids[row] = mix(keys[row * width]);
    for (let row = 0, warmed = 0; row < ids.length; row++) {
      if (row === warmed) warmed = warm(slots, ids, row);
      const hash = ids[row];
      let slot = (hash << 1) & mask;
      while (slots[slot + 1] !== 0 && slots[slot] !== hash) slot = (slot + 2) & mask;
      ids[row] = slots[slot + 1] - 1;
    }
  }

  private findWide(keys: Int32Array, ids: Int32Array): void {
    const loops = wideLoops(this.width);
    loops.hash(keys, ids);
    loops.find(this.slots, this.words, keys, ids);
  }
}

function findDirect(slots: Int32Array, base: number, keys: Int32Array, width: number, ids: Int32Array): void {
  const count = slots.length;
  for (let row = 0, at = 0; row < ids.length; row++, at += width) {
    // A key below the base, like one past the end, wraps to a place that is not there.
    const place = (keys[at] - base) >>> 0;
    ids[row] = place < count ? slots[place] - 1 : -1;
  }
}

function areNarrow(keys: Int32Array, width: number, length: number): boolean {
  const end = length * width;
  for (let word = 1; word < width; word++) {
    let rest = 0;
    let at = word;
    for (const first = oddRows(length) * width; at < first; at += width) rest |= keys[at];
    for (; at < end; at += 4 * width) rest |= keys[at] | keys[at + width] | keys[at + 2 * width] | keys[at + 3 * width];
    if (rest !== 0) return false;
  }
  return true;
}

function refuseWide(keys: Int32Array, width: number, ids: Int32Array): void {
  for (let word = 1; word < width; word++) {
    for (let row = 0; row < ids.length; row++) if (keys[row * width + word] !== 0) ids[row] = -1;
  }
}
