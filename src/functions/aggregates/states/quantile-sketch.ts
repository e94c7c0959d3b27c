import { deserialize, serialize } from "node:v8";
import { compareDoubles, type Value, valueAt } from "../../../columns/value.js";
import type { Reducer } from "./objects.js";

/** A value at level `i` stands for 2^i rows. Bigints may lie among the numbers: they are only compared. */
export interface Sketch {
  readonly levels: number[][];
  /** For each level, whether the next halving keeps the odd places or the even ones. */
  readonly phases: number[];
}

/**
 * Quantiles in bounded memory. A full level is sorted, and every other value moves up a level. That shifts any rank by
 * at most the level's weight, so each level adds an error of at most `rows / capacity`, and half that as the phases
 * alternate. Until the first level fills, answers are exact.
 */
export function quantileSketch(accuracy: number, answer: (at: (fraction: number) => Value) => Value): Reducer<Sketch> {
  const capacity = Math.max(8 * accuracy, 256);
  return {
    zero: () => ({ levels: [[]], phases: [] }),
    add(sketch, [values], row) {
      const value = valueAt(values, row);
      if (value !== null && sketch.levels[0].push(value as number) >= capacity) compress(sketch, capacity);
      return sketch;
    },
    merge(earlier, later) {
      for (const [i, level] of later.levels.entries()) earlier.levels[i] = (earlier.levels[i] ?? []).concat(level);
      compress(earlier, capacity);
      return earlier;
    },
    finish: ({ levels }) => (levels.some((level) => level.length > 0) ? answer(quantilesOf(levels)) : null),
    toBytes: serialize,
    fromBytes: deserialize,
  };
}

function compress({ levels, phases }: Sketch, capacity: number): void {
  for (let i = 0; i < levels.length; i++) {
    if (levels[i].length < capacity) continue;
    const sorted = levels[i].sort(compareDoubles);
    // The least and greatest stay behind, so that the fractions 0 and 1 are always exact.
    levels[i] = [...sorted.splice(0, 1), ...sorted.splice(-1 - (sorted.length % 2 === 0 ? 1 : 0))];
    levels[i + 1] ??= [];
    phases[i] = phases[i] ? 0 : 1;
    for (let at = phases[i]; at < sorted.length; at += 2) levels[i + 1].push(sorted[at]);
  }
}

function quantilesOf(levels: readonly number[][]): (fraction: number) => Value {
  const weighted = levels.flatMap((level, i) => level.map((value) => ({ value, weight: 2 ** i })));
  weighted.sort((a, b) => compareDoubles(a.value, b.value));
  const total = weighted.reduce((sum, { weight }) => sum + weight, 0);
  return (fraction) => {
    const rank = Math.ceil(fraction * total);
    let at = 0;
    for (let reached = weighted[0].weight; reached < rank; ) reached += weighted[++at].weight;
    return weighted[at].value;
  };
}
