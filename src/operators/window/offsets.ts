// Functions that give the value of another row.
import { concat } from "../../columns/concat.js";
import { take } from "../../columns/take.js";
import type { Value } from "../../columns/value.js";
import { isNull, type Vector } from "../../columns/vector.js";
import { checkedNumber } from "../../functions/aggregates/checks.js";
import type { Expression } from "../../plan/expression.js";
import type { Framing } from "./frames.js";
import type { WindowColumn } from "./partitions.js";
import type { Stretch } from "./stretch.js";

interface Wanted {
  readonly value: Expression;
  readonly offset: number;
  readonly ignoreNulls: boolean;
}

/** Gives the `steps`th counted row at or after `row` (1 is the first), or before it when negative; or else -1. */
type Stepper = (row: number, steps: number) => number;

const stepOverAll: Stepper = (row, steps) => (steps > 0 ? row + steps - 1 : row + steps);

/** Counts only the rows in which the column is not null. `row` must never fall from one call to the next. */
function stepOverPresent(stretch: Stretch, column: number): Stepper {
  const present = new Int32Array(stretch.length);
  let count = 0;
  for (let page = 0; page < stretch.pageCount; page++) {
    const vector = stretch.page(page).columns[column];
    for (let i = 0; i < vector.length; i++) if (!isNull(vector, i)) present[count++] = stretch.starts[page] + i;
  }
  let before = 0;
  return (row, steps) => {
    while (before < count && present[before] < row) before++;
    const place = stepOverAll(before, steps);
    return place >= 0 && place < count ? present[place] : -1;
  };
}

/** How many rows ahead `lag` or `lead` looks. */
export function shiftOffset(name: "lag" | "lead", offset: Value): number {
  return checkedNumber(`offset of ${name}`, offset, "a whole number", () => true) * (name === "lag" ? -1 : 1);
}

/** The value `offset` rows ahead, or `fallback` where that is outside the partition. */
export function shifted({ value, offset, ignoreNulls }: Wanted, fallback: Expression | undefined): WindowColumn {
  return {
    reads: fallback ? [value, fallback] : [value],
    prepare: (positionOf) => (stretch) => {
      const column = positionOf(value);
      const step = ignoreNulls ? stepOverPresent(stretch, column) : stepOverAll;
      return ({ length, first, page, columns, partitions: { starts, ends } }) => {
        if (offset === 0) return columns[column];
        const rows = new Int32Array(length);
        for (let i = 0; i < length; i++) {
          const row = step(offset > 0 ? first + i + 1 : first + i, offset);
          rows[i] = row >= starts[i] && row < ends[i] ? row : -1;
        }
        const found = stretch.gather(column, rows, page);
        return fallback ? withFallback(found, rows, columns[positionOf(fallback)]) : found;
      };
    },
  };
}

function withFallback(found: Vector, rows: Int32Array, fallback: Vector): Vector {
  const picks = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) picks[i] = rows[i] < 0 ? rows.length + i : i;
  return take(concat(found.type, [found, fallback]), picks);
}

export function nthValue({ value, offset, ignoreNulls }: Wanted, framing: Framing): WindowColumn {
  return {
    reads: [value, ...framing.reads],
    prepare: (positionOf) => (stretch) => {
      const column = positionOf(value);
      const step = ignoreNulls ? stepOverPresent(stretch, column) : stepOverAll;
      const framesOf = framing.prepare(positionOf)(stretch);
      return (block) => {
        const { starts, ends } = framesOf(block);
        const rows = new Int32Array(block.length);
        for (let i = 0; i < rows.length; i++) {
          const row = step(starts[i], offset);
          rows[i] = row < ends[i] ? row : -1;
        }
        return stretch.gather(column, rows, block.page);
      };
    },
  };
}
