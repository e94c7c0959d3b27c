import { VectorBuilder } from "../../../columns/builder.js";
import { take } from "../../../columns/take.js";
import { layoutOf, type Vector, wordsPerRow } from "../../../columns/vector.js";
import { type Exact, toExact } from "../../../types/exact.js";
import type { DataType } from "../../../types/types.js";
import { addCell, Cells, lacks } from "./cells.js";

const WORD = 2 ** 32;
const LIMB = 2 ** 48;
const LOW_LIMIT = 2 ** 52;
/** A double adds up this many words exactly. */
const SLICE_ROWS = 1 << 13;

/** Pushes a group's result, given its exact total and its count of one or more. */
export type Conclusion = (results: VectorBuilder, total: Exact, count: number) => void;

/**
 * Adds up integers or unscaled decimals exactly, with no bigint a row. A total is `low + high * 2^48 + top * 2^96`, and
 * only 128-bit inputs have a `top`. `low` stays under 2^52 in size, so a new `low` that is under it too was computed
 * from a value under 2^53, and nothing was rounded. Any other value is added limb by limb.
 */
export class ExactSum extends Cells {
  constructor(
    input: DataType,
    private readonly result: DataType,
    private readonly conclude: Conclusion,
  ) {
    super(layoutOf(input) === "int128" ? 4 : 3);
  }

  add(groups: Int32Array, [input]: readonly Vector[]): void {
    const layout = layoutOf(input.type);
    if (layout === "int32") this.addInt32(groups, input);
    else if (layout === "int64") this.addInt64(groups, input);
    else this.addInt128(groups, input);
  }

  addToGroup(group: number, rows: Int32Array, [input]: readonly Vector[]): void {
    const { words, type } = input;
    const width = wordsPerRow(layoutOf(type));
    const [counts, lows] = this.cells;
    for (let start = 0; start < rows.length; start += SLICE_ROWS) {
      const slice = rows.subarray(start, start + SLICE_ROWS);
      const total = width === 1 ? intTotal(words, slice) : longTotal(words, width, slice);
      if (Math.abs(total) < LOW_LIMIT) {
        counts[group] += slice.length;
        if (Math.abs(lows[group] + total) < LOW_LIMIT) lows[group] += total;
        else this.addLimbs(group, total, 0, 0);
      } else this.add(new Int32Array(slice.length).fill(group), [take(input, slice)]);
    }
  }

  private addInt32(groups: Int32Array, { words, validity }: Vector): void {
    const [counts, lows] = this.cells;
    for (let row = 0; row < groups.length; row++) {
      if (lacks(validity, row)) continue;
      const group = groups[row];
      const low = lows[group] + words[row];
      counts[group]++;
      if (Math.abs(low) < LOW_LIMIT) lows[group] = low;
      else this.addLimbs(group, words[row], 0, 0);
    }
  }

  private addInt64(groups: Int32Array, { words, validity }: Vector): void {
    const [counts, lows] = this.cells;
    for (let row = 0; row < groups.length; row++) {
      if (lacks(validity, row)) continue;
      const group = groups[row];
      const first = words[2 * row] >>> 0;
      const second = words[2 * row + 1];
      const low = lows[group] + (second * WORD + first);
      counts[group]++;
      if (Math.abs(low) < LOW_LIMIT) lows[group] = low;
      else this.addLimbs(group, (second & 0xffff) * WORD + first, second >> 16, 0);
    }
  }

  private addInt128(groups: Int32Array, { words, validity }: Vector): void {
    const [counts, lows] = this.cells;
    for (let row = 0; row < groups.length; row++) {
      if (lacks(validity, row)) continue;
      const group = groups[row];
      const first = words[4 * row] >>> 0;
      const second = words[4 * row + 1];
      const third = words[4 * row + 2];
      const fourth = words[4 * row + 3];
      const low = lows[group] + (second * WORD + first);
      counts[group]++;
      if (third === second >> 31 && fourth === third && Math.abs(low) < LOW_LIMIT) lows[group] = low;
      else this.addLimbs(group, (second & 0xffff) * WORD + first, (third >>> 0) * 65536 + (second >>> 16), fourth);
    }
  }

  private addLimbs(group: number, low: number, high: number, top: number): void {
    const { cells } = this;
    const lowSum = cells[1][group] + low;
    const lowCarry = Math.trunc(lowSum / LIMB);
    cells[1][group] = lowSum - lowCarry * LIMB;
    cells[2][group] += high + lowCarry;
    if (cells.length === 3) return;
    const highCarry = Math.trunc(cells[2][group] / LIMB);
    cells[2][group] -= highCarry * LIMB;
    cells[3][group] += top + highCarry;
  }

  protected absorb(into: Int32Array, source: readonly Float64Array[], from: Int32Array): void {
    const [counts, lows] = this.cells;
    const [sourceCounts, sourceLows, sourceHighs, sourceTops] = source;
    addCell(counts, into, sourceCounts, from);
    for (let i = 0; i < into.length; i++) {
      const other = from[i];
      const low = lows[into[i]] + sourceLows[other];
      const top = sourceTops ? sourceTops[other] : 0;
      if (sourceHighs[other] === 0 && top === 0 && Math.abs(low) < LOW_LIMIT) lows[into[i]] = low;
      else this.addLimbs(into[i], sourceLows[other], sourceHighs[other], top);
    }
  }

  finish(start: number, end: number): Vector {
    const [counts, lows, highs, tops] = this.cells;
    const results = new VectorBuilder(this.result, end - start);
    for (let group = start; group < end; group++) {
      const top = tops ? tops[group] : 0;
      if (counts[group] === 0) results.pushNull();
      else if (highs[group] === 0 && top === 0) this.conclude(results, lows[group], counts[group]);
      else {
        const total = BigInt(lows[group]) + (BigInt(highs[group]) << 48n) + (BigInt(top) << 96n);
        this.conclude(results, toExact(total), counts[group]);
      }
    }
    return results.finish();
  }
}

function intTotal(words: Int32Array, rows: Int32Array): number {
  let total = 0;
  for (let i = 0; i < rows.length; i++) total += words[rows[i]];
  return total;
}

/** Exact if it is under 2^53 in size. It is infinite when a value needs more than two words. */
function longTotal(words: Int32Array, width: number, rows: Int32Array): number {
  let lows = 0;
  let highs = 0;
  let beyond = 0;
  for (let i = 0; i < rows.length; i++) {
    const at = Math.imul(rows[i], width);
    const high = words[at + 1];
    lows += words[at] >>> 0;
    highs += high;
    if (width === 4) beyond |= (words[at + 2] ^ (high >> 31)) | (words[at + 3] ^ (high >> 31));
  }
  return beyond === 0 ? highs * WORD + lows : Number.POSITIVE_INFINITY;
}
