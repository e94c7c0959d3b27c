// The loops over keys of several words. They are written out for each width, which spares a loop over the words.
import { instantiate } from "../../compile/instantiate.js";
import { fold, mix } from "./mix.js";
import { warm } from "./slots.js";

export interface WideLoops {
  /** For a key whose other words are zero, the hash is `mix` of its first. */
  hash(keys: Int32Array, hashes: Int32Array): void;
  /** Turns each row's hash into its id, and gives the new count of keys. */
  insert(slots: Int32Array, words: Int32Array, keys: Int32Array, ids: Int32Array, size: number): number;
  /** Turns each row's hash into its id, or -1. */
  find(slots: Int32Array, words: Int32Array, keys: Int32Array, ids: Int32Array): void;
}

/** Words past this many are left to a loop, so that the code of a very wide key stays small. */
const MOST_WRITTEN = 24;

const byWidth = new Map<number, WideLoops>();

export function wideLoops(width: number): WideLoops {
  const loops =
    byWidth.get(width) ?? instantiate<(...helpers: unknown[]) => WideLoops>(sourceFor(width))(fold, mix, warm);
  byWidth.set(width, loops);
  return loops;
}

function sourceFor(width: number): string {
  function forWords(first: number, statement: (word: number | string) => string): string {
    const written = Math.min(width, MOST_WRITTEN);
    const lines = Array.from({ length: written - first }, (_, i) => statement(first + i));
    if (written < width) lines.push(`for (let word = ${written}; word < ${width}; word++) ${statement("word")}`);
    return lines.join("\n");
  }
  // Equal hashes and equal other words imply equal first words.
  const search = (ifAbsent: string): string => `
    const mask = slots.length - 2;
    for (let row = 0, at = 0, warmed = 0; row < ids.length; row++, at += ${width}) {
      if (row === warmed) warmed = warm(slots, ids, row);
      const hash = ids[row];
      for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
        const id = slots[slot + 1] - 1;
        if (id < 0) {
          ${ifAbsent}
          break;
        }
        if (slots[slot] !== hash) continue;
        const stored = id * ${width};
        let difference = 0;
        ${forWords(1, (word) => `difference |= words[stored + ${word}] ^ keys[at + ${word}];`)}
        if (difference !== 0) continue;
        ids[row] = id;
        break;
      }
    }`;
  const add = `
    ${forWords(0, (word) => `words[size * ${width} + ${word}] = keys[at + ${word}];`)}
    ids[row] = size;
    slots[slot] = hash;
    slots[slot + 1] = ++size;`;
  return `(fold, mix, warm) => ({
    hash(keys, hashes) {
      for (let row = 0, at = 0; row < hashes.length; row++, at += ${width}) {
        let rest = 0;
        ${forWords(1, (word) => `rest = fold(rest, keys[at + ${word}]);`)}
        hashes[row] = mix(keys[at] ^ rest);
      }
    },
    insert(slots, words, keys, ids, size) {
      ${search(add)}
      return size;
    },
    find(slots, words, keys, ids) {
      ${search("ids[row] = -1;")}
    },
  })`;
}
