import { makeVector, type Vector } from "../../../columns/vector.js";
import { types } from "../../../types/types.js";
import { addCell, Cells, lacks } from "./cells.js";

export class DoubleSum extends Cells {
  private readonly averages: boolean;

  constructor({ averages }: { averages: boolean }) {
    super(2);
    this.averages = averages;
  }

  add(groups: Int32Array, [{ doubles, validity }]: readonly Vector[]): void {
    const [counts, sums] = this.cells;
    for (let row = 0; row < groups.length; row++) {
      if (lacks(validity, row)) continue;
      const group = groups[row];
      counts[group]++;
      sums[group] += doubles[row];
    }
  }

  addToGroup(group: number, rows: Int32Array, [{ doubles }]: readonly Vector[]): void {
    const [counts, sums] = this.cells;
    counts[group] += rows.length;
    sums[group] = addedTo(sums[group], doubles, rows);
  }

  protected absorb(into: Int32Array, source: readonly Float64Array[], from: Int32Array): void {
    addCell(this.cells[0], into, source[0], from);
    addCell(this.cells[1], into, source[1], from);
  }

  finish(start: number, end: number): Vector {
    const [counts, sums] = this.cells;
    const doubles = sums.slice(start, end);
    if (this.averages) for (let group = start; group < end; group++) doubles[group - start] /= counts[group] || 1;
    return makeVector(types.double, end - start, { doubles, validity: this.validity(start, end) });
  }
}

function addedTo(start: number, values: Float64Array, rows: Int32Array): number {
  let sum = start;
  for (let i = 0; i < rows.length; i++) sum += values[rows[i]];
  return sum;
}

export class Product extends Cells {
  constructor() {
    super(2);
  }

  add(groups: Int32Array, [{ doubles, validity }]: readonly Vector[]): void {
    for (let row = 0; row < groups.length; row++) if (!lacks(validity, row)) this.multiply(groups[row], doubles[row]);
  }

  protected absorb(into: Int32Array, [counts, products]: readonly Float64Array[], from: Int32Array): void {
    for (let i = 0; i < into.length; i++) if (counts[from[i]] > 0) this.multiply(into[i], products[from[i]]);
  }

  private multiply(group: number, factor: number): void {
    const { cells } = this;
    cells[1][group] = cells[0][group]++ === 0 ? factor : cells[1][group] * factor;
  }

  finish(start: number, end: number): Vector {
    const doubles = this.cells[1].slice(start, end);
    return makeVector(types.double, end - start, { doubles, validity: this.validity(start, end) });
  }
}
