// A running aggregate's rows are its keys and then its accumulators' states, as in a shuffle.
import type { Chunk } from "../../columns/chunk.js";
import { firstIntegers } from "../../columns/row-order.js";
import { keptRows } from "../../columns/take.js";
import { makeVector, type Vector } from "../../columns/vector.js";
import type { Accumulator } from "../../functions/aggregates/index.js";
import type { Aggregate } from "../../plan/relation.js";
import { accumulatorsFor, groupingOf, mergeInto } from "../aggregate/groups.js";
import type { OperatorContext } from "../context.js";
import { KeyTable } from "../hash/index.js";
import { isFirst } from "./combine.js";
import type { Updater } from "./read.js";

interface Merging {
  readonly aggregate: Aggregate;
  readonly signed: boolean;
  readonly onlyNew: boolean;
}

/** Gives the whole new state of each group that has new states. Without keys, the one group is always given. */
export function mergeGroups({ aggregate, signed, onlyNew }: Merging, context: OperatorContext): Updater {
  const grouping = groupingOf(aggregate, context);
  const width = grouping.keyTypes.length;
  return (chunks, lookup) => {
    const table = new KeyTable(grouping.keyTypes, Math.max(...chunks.map(({ length }) => length), 0));
    if (width === 0) table.insert([], 1);
    const groups = chunks.map(({ columns, length }) => table.insert(columns.slice(0, width), length).slice(0, length));
    const { size } = table;
    if (size === 0) return [];
    const keys = table.keys();
    const accumulators = accumulatorsFor(grouping, size);
    const seen = new Uint8Array(size);
    for (const chunk of lookup(keys, size)) {
      const ids = table.find(chunk.columns.slice(0, width), chunk.length);
      let count = 0;
      const states = keptRows({ length: chunk.length, columns: chunk.columns.slice(width) }, (row) => {
        if (ids[row] < 0 || !isFirst(seen, ids[row])) return false;
        ids[count++] = ids[row];
        return true;
      });
      mergeInto(accumulators, ids.subarray(0, count), states.columns);
    }
    for (const [i, { columns }] of chunks.entries()) {
      const states = columns.slice(width + Number(signed));
      mergeInto(accumulators, groups[i], signed ? states.map((cells) => times(cells, columns[width])) : states);
    }
    const all = { length: size, columns: [...keys, ...statesOf(accumulators, size)] };
    return [onlyNew ? keptRows(all, (group) => seen[group] === 0) : all];
  };
}

/** The state of a count or an exact sum is cells that add up, so taking rows back is adding their negatives. */
function times({ type, length, doubles }: Vector, { words: weights }: Vector): Vector {
  const signed = new Float64Array(length);
  for (let row = 0; row < length; row++) signed[row] = doubles[row] * weights[row];
  return makeVector(type, length, { doubles: signed });
}

export function statesOf(accumulators: readonly Accumulator[], size: number): Vector[] {
  return accumulators.flatMap((accumulator) => accumulator.state(0, size));
}

/** Turns each row of states into one of results. Columns after the states, such as a weight, stay. */
export function finishGroups(aggregate: Aggregate, context: OperatorContext): (chunk: Chunk) => Chunk {
  const grouping = groupingOf(aggregate, context);
  const width = grouping.keyTypes.length;
  return ({ length, columns }) => {
    const accumulators = accumulatorsFor(grouping, length);
    const end = width + mergeInto(accumulators, firstIntegers(length), columns.slice(width));
    const results = accumulators.map((accumulator) => accumulator.finish(0, length));
    return { length, columns: [...columns.slice(0, width), ...results, ...columns.slice(end)] };
  };
}
