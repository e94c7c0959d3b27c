// Sort keys as a series of 32-bit words, whose signed order is the order of the rows. A word is made only for the rows
// that tie on all those before it.
import { rowComparator } from "../../columns/row-order.js";
import { isNull, layoutOf, type Vector, wordsPerRow } from "../../columns/vector.js";
import { canonicalWords } from "../hash/mix.js";

export interface SortColumn {
  readonly vector: Vector;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Level {
  /** Sets `words[i]` for the row `order[i]`, from `start` to `end`. It may also move those rows towards their order. */
  fill(order: Int32Array, words: Int32Array, start: number, end: number): void;
  /** What decides among the rows that tie on this word. */
  after(word: number): Level | undefined;
}

/** XOR with this turns unsigned order into signed. */
const UNSIGNED = 1 << 31;
const TEXT_STEP = 3;
/** Texts that agree this far are compared whole, which also bounds the depth of the sort's recursion. */
const MAX_TEXT_DEPTH = 96;

export function firstLevel(columns: readonly SortColumn[]): Level | undefined {
  return columns.reduceRight<Level | undefined>((next, column) => {
    if (column.vector.type.kind === "void") return next;
    const values = valueLevel(column, next);
    return column.vector.validity ? nullLevel(column, values, next) : values;
  }, undefined);
}

function valueLevel(column: SortColumn, next: Level | undefined): Level {
  const { vector, descending } = column;
  const layout = layoutOf(vector.type);
  if (layout === "bytes") return textLevel(column, 0, next);
  if (layout === "list" || layout === "struct") return comparingLevel(column, next);
  const floating = layout === "float64";
  const source = floating ? orderedWords(vector) : vector.words;
  const width = floating ? 2 : wordsPerRow(layout);
  const top = significantWords(source, width, vector.length) - 1;
  const flipOf = (word: number): number => (word === top ? 0 : UNSIGNED) ^ (descending ? -1 : 0);
  let level = wordLevel(source, width, 0, flipOf(0), next);
  for (let word = 1; word <= top; word++) level = wordLevel(source, width, word, flipOf(word), level);
  return level;
}

/** Doubles as 64-bit integers in the same order: all but the sign of a negative one is flipped. */
function orderedWords({ doubles, length }: Vector): Int32Array {
  const words = canonicalWords(doubles, length);
  for (let at = 0; at < words.length; at += 2) {
    const sign = words[at + 1] >> 31;
    words[at] ^= sign;
    words[at + 1] ^= sign >>> 1;
  }
  return words;
}

/** Leaves out the high words that in every row only repeat the sign. */
function significantWords(source: Int32Array, width: number, length: number): number {
  for (let word = width - 1; word > 0; word--) {
    for (let at = word; at < length * width; at += width) if (source[at] !== source[at - 1] >> 31) return word + 1;
  }
  return 1;
}

function wordLevel(source: Int32Array, width: number, word: number, flip: number, next: Level | undefined): Level {
  return {
    fill(order, words, start, end) {
      for (let i = start; i < end; i++) words[i] = source[order[i] * width + word] ^ flip;
    },
    after: () => next,
  };
}

function nullLevel({ vector, nullsFirst }: SortColumn, values: Level, next: Level | undefined): Level {
  const nullWord = nullsFirst ? -1 : 1;
  return {
    fill(order, words, start, end) {
      for (let i = start; i < end; i++) words[i] = isNull(vector, order[i]) ? nullWord : 0;
    },
    after: (word) => (word === 0 ? values : next),
  };
}

/** A word is three bytes from `depth` on, padded with zeros, then how many bytes were left, counting up to four. */
function textLevel(column: SortColumn, depth: number, next: Level | undefined): Level {
  if (depth >= MAX_TEXT_DEPTH) return comparingLevel(column, next);
  const { bytes, offsets } = column.vector;
  const flip = UNSIGNED ^ (column.descending ? -1 : 0);
  let deeper: Level | undefined;
  return {
    fill(order, words, start, end) {
      for (let i = start; i < end; i++) {
        const at = offsets[order[i]] + depth;
        const left = offsets[order[i] + 1] - at;
        let word = left > TEXT_STEP ? TEXT_STEP + 1 : left;
        if (left > 0) word |= bytes[at] << 24;
        if (left > 1) word |= bytes[at + 1] << 16;
        if (left > 2) word |= bytes[at + 2] << 8;
        words[i] = word ^ flip;
      }
    },
    after(word) {
      if (((word ^ flip) & 0xff) <= TEXT_STEP) return next;
      deeper ??= textLevel(column, depth + TEXT_STEP, next);
      return deeper;
    },
  };
}

/** Sorts by comparison, and gives each row its rank. */
function comparingLevel(column: SortColumn, next: Level | undefined): Level {
  const { vector } = column;
  const compare = rowComparator(vector.type, column);
  return {
    fill(order, words, start, end) {
      order.subarray(start, end).sort((a, b) => compare(vector, a, vector, b));
      words[start] = 0;
      for (let i = start + 1; i < end; i++) {
        words[i] = words[i - 1] + (compare(vector, order[i - 1], vector, order[i]) === 0 ? 0 : 1);
      }
    },
    after: () => next,
  };
}
