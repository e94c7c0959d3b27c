import { makeVector, type Vector } from "../../../columns/vector.js";
import { writeInt64 } from "../../../types/exact.js";
import { types } from "../../../types/types.js";
import { addCell, Cells, lacks } from "./cells.js";

/** Counts the rows in which no input is null. */
export class Count extends Cells {
  constructor() {
    super(1);
  }

  add(groups: Int32Array, inputs: readonly Vector[]): void {
    const [counts] = this.cells;
    if (inputs.some((input) => input.type.kind === "void")) return;
    const validity = inputs.map((input) => input.validity).reduce(bothValid, null);
    for (let row = 0; row < groups.length; row++) if (!lacks(validity, row)) counts[groups[row]]++;
  }

  addToGroup(group: number, rows: Int32Array, inputs: readonly Vector[]): void {
    if (!inputs.some((input) => input.type.kind === "void")) this.cells[0][group] += rows.length;
  }

  protected absorb(into: Int32Array, source: readonly Float64Array[], from: Int32Array): void {
    addCell(this.cells[0], into, source[0], from);
  }

  finish(start: number, end: number): Vector {
    const [counts] = this.cells;
    const words = new Int32Array(2 * (end - start));
    for (let group = start; group < end; group++) writeInt64(words, group - start, counts[group]);
    return makeVector(types.bigint, end - start, { words });
  }
}

function bothValid(a: Uint8Array | null, b: Uint8Array | null): Uint8Array | null {
  return a && b ? a.map((bits, at) => bits & b[at]) : (a ?? b);
}
