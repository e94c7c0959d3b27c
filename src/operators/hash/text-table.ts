import { checkSpan } from "../../columns/builder.js";
import { hashBytes, viewOf } from "./mix.js";
import { rehashed } from "./slots.js";

/** Gives dense ids to spans of bytes, each of four or more. Its slots are pairs: a hash, and an id plus one. */
export class TextTable {
  /** Text `id` spans `offsets[id]` to `offsets[id + 1]`. */
  offsets = new Int32Array(9);
  bytes = new Uint8Array(0);
  private view = viewOf(this.bytes);
  private slots = new Int32Array(32);
  private size = 0;

  get byteLength(): number {
    return this.offsets.byteLength + this.bytes.length + this.slots.byteLength;
  }

  /** The id of the span. One that is not there is added when `adding`, and is otherwise -1. */
  idOf(source: DataView, start: number, end: number, adding: boolean): number {
    const { slots, offsets } = this;
    const mask = slots.length - 2;
    const hash = hashBytes(source, start, end);
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] !== hash) continue;
      const id = slots[slot + 1] - 1;
      if (offsets[id + 1] - offsets[id] === end - start && this.holds(offsets[id], source, start, end)) return id;
    }
    if (!adding) return -1;
    slots[slot] = hash;
    slots[slot + 1] = this.size + 1;
    return this.append(source, start, end);
  }

  private holds(stored: number, source: DataView, start: number, end: number): boolean {
    const { view } = this;
    const shift = stored - start;
    for (let at = start; at < end - 4; at += 4) {
      if (source.getInt32(at, true) !== view.getInt32(at + shift, true)) return false;
    }
    return source.getInt32(end - 4, true) === view.getInt32(end - 4 + shift, true);
  }

  private append(source: DataView, start: number, end: number): number {
    const id = this.size++;
    const shift = this.offsets[id] - start;
    if (end + shift > this.bytes.length) this.growBytes(end + shift);
    const { view } = this;
    for (let at = start; at < end - 4; at += 4) view.setInt32(at + shift, source.getInt32(at, true), true);
    view.setInt32(end - 4 + shift, source.getInt32(end - 4, true), true);
    this.offsets[id + 1] = end + shift;
    if (this.size === this.offsets.length - 1) this.growSlots();
    return id;
  }

  private growBytes(needed: number): void {
    checkSpan(needed);
    const bytes = new Uint8Array(Math.min(2 * needed, 2 ** 31 - 1));
    bytes.set(this.bytes);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  private growSlots(): void {
    const offsets = new Int32Array(2 * this.size + 1);
    offsets.set(this.offsets);
    this.offsets = offsets;
    this.slots = rehashed(this.slots, 2 * this.slots.length);
  }
}
