import { type Arena, HEAP } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { firstIntegers } from "../../columns/row-order.js";
import { type RowsByKey, rowsByKey } from "../../columns/rows-by-key.js";
import { takeInts } from "../../columns/take.js";
import type { Vector } from "../../columns/vector.js";
import type { Accumulator } from "../../functions/aggregates/index.js";
import type { Aggregate } from "../../plan/relation.js";
import type { DataType } from "../../types/types.js";
import { rowsPerChunk } from "../chunk-size.js";
import type { OperatorContext } from "../context.js";
import { KeyTable } from "../hash/index.js";
import type { Batch, CallInputs } from "./batch.js";
import { type Aggregator, aggregatorOf } from "./calls.js";

/** Sorting a chunk's rows by group pays when this many calls can then keep their totals in registers, over this many rows. */
const [LEAST_GAINING, LEAST_ROWS_A_GROUP] = [3, 64];

/** What all the tables of one aggregation share. */
export interface Grouping {
  readonly keyTypes: readonly DataType[];
  readonly aggregators: readonly Aggregator[];
  readonly batchRows: number;
}

export function groupingOf({ keys, calls }: Pick<Aggregate, "keys" | "calls">, context: OperatorContext): Grouping {
  return {
    keyTypes: keys.map((key) => key.type),
    aggregators: calls.map((call) => aggregatorOf(call, context)),
    batchRows: context.settings.batchRows,
  };
}

/**
 * A table of groups and their states. Without keys it always has its one group.
 *
 * A chunk of states has the keys, then each accumulator's state columns. A chunk of results has the keys, then a column
 * for each call.
 */
export class Groups {
  private readonly grouping: Grouping;
  private readonly table: KeyTable | undefined;
  private readonly accumulators: readonly Accumulator[];
  private zeros = new Int32Array(0);

  constructor(grouping: Grouping, expected = 0) {
    this.grouping = grouping;
    this.table = grouping.keyTypes.length > 0 ? new KeyTable(grouping.keyTypes, expected) : undefined;
    this.accumulators = accumulatorsFor(grouping, this.size);
  }

  get size(): number {
    return this.table?.size ?? 1;
  }

  get byteLength(): number {
    return this.accumulators.reduce((sum, { byteLength }) => sum + byteLength, this.table?.byteLength ?? 0);
  }

  /** Gives each row's group. */
  add({ length, keys, calls }: Batch, arena = HEAP): Int32Array {
    const groups = this.groupsOf(keys, length, arena);
    const gaining = calls.filter((call, i) => takesGroups(this.accumulators[i], call)).length;
    let sorted: RowsByKey | undefined;
    if (this.size === 1 && gaining > 0) sorted = { starts: Int32Array.of(0, length), rows: firstIntegers(length) };
    else if (gaining >= LEAST_GAINING && this.size * LEAST_ROWS_A_GROUP <= length)
      sorted = rowsByKey(groups, this.size, arena);
    addTo(this.accumulators, groups, calls, arena, sorted);
    return groups;
  }

  merge({ length, columns }: Chunk): void {
    const width = this.grouping.keyTypes.length;
    mergeInto(this.accumulators, this.groupsOf(columns.slice(0, width), length, HEAP), columns.slice(width));
  }

  states(rows = this.chunkRows): Iterable<Chunk> {
    return this.chunks(rows, (accumulator, start, end) => accumulator.state(start, end));
  }

  results(): Iterable<Chunk> {
    return this.chunks(this.chunkRows, (accumulator, start, end) => [accumulator.finish(start, end)]);
  }

  private get chunkRows(): number {
    return rowsPerChunk(this.size, this.byteLength / 2, this.grouping.batchRows);
  }

  private *chunks(
    rows: number,
    columnsOf: (accumulator: Accumulator, start: number, end: number) => Vector[],
  ): Generator<Chunk> {
    for (let start = 0; start < this.size; start += rows) {
      const end = Math.min(start + rows, this.size);
      const values = this.accumulators.flatMap((accumulator) => columnsOf(accumulator, start, end));
      yield { length: end - start, columns: [...(this.table?.keys(start, end) ?? []), ...values] };
    }
  }

  private groupsOf(keys: readonly Vector[], length: number, arena: Arena): Int32Array {
    if (!this.table) {
      if (this.zeros.length < length) this.zeros = new Int32Array(length);
      return this.zeros.subarray(0, length);
    }
    const groups = this.table.insert(keys, length, arena);
    for (const accumulator of this.accumulators) accumulator.grow(this.table.size);
    return groups;
  }
}

export function accumulatorsFor({ aggregators }: Grouping, groups: number): Accumulator[] {
  const accumulators = aggregators.map((aggregator) => aggregator.create());
  for (const accumulator of accumulators) accumulator.grow(groups);
  return accumulators;
}

/** Gives each accumulator its columns of the states, and says how many they took. */
export function mergeInto(accumulators: readonly Accumulator[], groups: Int32Array, states: readonly Vector[]): number {
  let next = 0;
  for (const accumulator of accumulators) {
    const width = accumulator.stateTypes.length;
    accumulator.merge(groups, states.slice(next, next + width));
    next += width;
  }
  return next;
}

/** A chunk of states in which every row is a group of its own. */
export function statesOfRows(grouping: Grouping, { length, keys, calls }: Batch): Chunk {
  const accumulators = accumulatorsFor(grouping, length);
  addTo(accumulators, firstIntegers(length), calls, HEAP);
  return { length, columns: [...keys, ...accumulators.flatMap((accumulator) => accumulator.state(0, length))] };
}

function takesGroups(accumulator: Accumulator, { inputs, rows }: CallInputs): boolean {
  return accumulator.addToGroup !== undefined && !rows && inputs.every(({ validity }) => validity === null);
}

function addTo(
  accumulators: readonly Accumulator[],
  groups: Int32Array,
  calls: Batch["calls"],
  arena: Arena,
  sorted?: RowsByKey,
): void {
  for (const [i, call] of calls.entries()) {
    const [accumulator, { inputs, rows }] = [accumulators[i], call];
    if (sorted && takesGroups(accumulator, call)) {
      const { starts } = sorted;
      for (let group = 0; group + 1 < starts.length; group++)
        accumulator.addToGroup?.(group, sorted.rows.subarray(starts[group], starts[group + 1]), inputs);
    } else accumulator.add(rows ? takeInts(groups, rows, arena.ints(rows.length)) : groups, inputs);
  }
}
