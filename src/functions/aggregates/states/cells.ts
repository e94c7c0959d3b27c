import { firstIntegers } from "../../../columns/row-order.js";
import { allValid, makeVector, setNull, type Vector } from "../../../columns/vector.js";
import { type DataType, types } from "../../../types/types.js";
import type { Accumulator } from "../declaration.js";

/** Whether the bitmap says that the row is null. Hot loops hold the bitmap, rather than ask the vector for each row. */
export function lacks(validity: Uint8Array | null, row: number): boolean {
  return validity !== null && (validity[row >> 3] & (1 << (row & 7))) === 0;
}

/** The array itself when it has room for `count`, or else a larger copy. */
export function withRoom<T extends Float64Array | Int32Array>(array: T, count: number): T {
  if (count <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(count, 2 * array.length));
  larger.set(array);
  return larger;
}

/** A state that is a few doubles a group, all zero at first. Cell 0 counts the rows that were added. */
export abstract class Cells implements Accumulator {
  readonly stateTypes: readonly DataType[];
  protected cells: Float64Array[];

  constructor(count: number) {
    this.cells = Array.from({ length: count }, () => new Float64Array(0));
    this.stateTypes = this.cells.map(() => types.double);
  }

  get byteLength(): number {
    return this.cells.length * this.cells[0].byteLength;
  }

  grow(count: number): void {
    if (count > this.cells[0].length) this.cells = this.cells.map((cell) => withRoom(cell, count));
  }

  abstract add(groups: Int32Array, inputs: readonly Vector[]): void;

  abstract finish(start: number, end: number): Vector;

  /** Merges group `from[i]` of `source`, which may be this accumulator's own cells, into `into[i]`. */
  protected abstract absorb(into: Int32Array, source: readonly Float64Array[], from: Int32Array): void;

  merge(groups: Int32Array, states: readonly Vector[]): void {
    const source = states.map((state) => state.doubles);
    this.absorb(groups, source, firstIntegers(groups.length));
  }

  combine(into: Int32Array, from: Int32Array): void {
    this.absorb(into, this.cells, from);
  }

  state(start: number, end: number): Vector[] {
    return this.cells.map((cell) => makeVector(types.double, end - start, { doubles: cell.slice(start, end) }));
  }

  /** A bitmap in which the groups that saw no rows are null. */
  protected validity(start: number, end: number): Uint8Array | null {
    const [counts] = this.cells;
    let validity: Uint8Array | null = null;
    for (let group = start; group < end; group++) {
      if (counts[group] !== 0) continue;
      validity ??= allValid(end - start);
      setNull(validity, group - start);
    }
    return validity;
  }
}

/** Adds one cell of `source` to the same cell of `target`, as `absorb` pairs them. */
export function addCell(target: Float64Array, into: Int32Array, source: Float64Array, from: Int32Array): void {
  for (let i = 0; i < into.length; i++) target[into[i]] += source[from[i]];
}
