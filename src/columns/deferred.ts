// A vector of text that is picked from a table, and whose offsets and bytes are made when they are first read.
import { isInArena } from "./arena.js";
import { layoutOf, makeVector, PICKS, picksOf, type Vector } from "./vector.js";

/** Such a vector is counted as if each row were the table's longest, so that must not be far off. */
const LONGEST_BYTES = 256;
/** It keeps its table alive, and is counted with it, unless that is in shared memory, which lasts for the whole stage. */
const KEPT_BYTES = 64 << 10;

type Text = Pick<Vector, "offsets" | "bytes">;

const TEXT = Symbol("text");

interface Deferred {
  readonly [TEXT]: () => Text;
}

/** All such vectors share these getters, and so one shape. They are enumerable, so a copy has the bytes themselves. */
const GETTERS: PropertyDescriptorMap = {
  offsets: {
    enumerable: true,
    get(this: Deferred) {
      return this[TEXT]().offsets;
    },
  },
  bytes: {
    enumerable: true,
    get(this: Deferred) {
      return this[TEXT]().bytes;
    },
  },
};

const longest = new WeakMap<Vector, number>();

function longestOf(table: Vector): number {
  let most = longest.get(table);
  if (most !== undefined) return most;
  const { offsets, length } = table;
  most = 0;
  for (let row = 0; row < length; row++) most = Math.max(most, offsets[row + 1] - offsets[row]);
  longest.set(table, most);
  return most;
}

function keptBytes({ bytes, offsets }: Vector): number {
  return bytes.buffer instanceof SharedArrayBuffer ? 0 : bytes.buffer.byteLength + offsets.byteLength;
}

export function paysToDefer(table: Vector): boolean {
  if (layoutOf(table.type) !== "bytes" || picksOf(table) || isInArena(table.offsets) || isInArena(table.validity))
    return false;
  return keptBytes(table) <= KEPT_BYTES && longestOf(table) <= LONGEST_BYTES;
}

export function deferredText(table: Vector, rows: Int32Array, validity: Uint8Array | null, copy: () => Text): Vector {
  const { type, length, words, doubles, children } = makeVector(table.type, rows.length, {});
  let text: Text | undefined;
  const vector = Object.defineProperties({ type, length, validity, words, doubles, children }, GETTERS);
  return Object.defineProperties(vector, {
    [TEXT]: { value: () => (text ??= copy()) },
    [PICKS]: { value: { table, rows, bytes: keptBytes(table) + length * (4 + longestOf(table)) } },
  }) as Vector;
}
