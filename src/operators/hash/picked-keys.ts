import type { Arena } from "../../columns/arena.js";
import { take } from "../../columns/take.js";
import { picksOf, type Vector } from "../../columns/vector.js";

/** Several tables may have this many combinations of their rows, or else as many as the longest has rows. */
const MOST_COMBINATIONS = 1 << 16;

/**
 * Remembers the id of each combination of rows of the tables that keys are picked from, so that its text is looked up
 * only the first time.
 */
export class PickedKeys {
  private tables: readonly Vector[] = [];
  /** For each combination, its id plus one. */
  private known = new Int32Array(0);

  get byteLength(): number {
    return this.known.byteLength;
  }

  /** The ids that `insert` would give, or nothing when the keys are not all picked from tables that are small enough. */
  idsOf(
    keys: readonly Vector[],
    insert: (keys: readonly Vector[], length: number) => Int32Array,
    arena: Arena,
  ): Int32Array | undefined {
    const picks = keys.flatMap((key) => picksOf(key) ?? []);
    if (picks.length === 0 || picks.length < keys.length || !this.prepare(picks.map(({ table }) => table)))
      return undefined;
    const { known } = this;
    // Each row's picks are the digits of one number, in which a null is 0.
    const ids = arena.ints(picks[0].rows.length).fill(0);
    for (const { table, rows } of picks) addDigit(ids, table.length + 1, rows);
    const first = lookUp(ids, known, 0);
    if (first === ids.length) return ids;
    const fresh = firstSights(ids, known, first);
    const found = insert(
      keys.map((key) => take(key, fresh, arena, false)),
      fresh.length,
    );
    for (let i = 0; i < fresh.length; i++) known[ids[fresh[i]]] = found[i] + 1;
    lookUp(ids, known, first);
    return ids;
  }

  private prepare(tables: readonly Vector[]): boolean {
    if (tables.every((table, i) => table === this.tables[i])) return true;
    const sizes = tables.map(({ length }) => length + 1);
    const count = sizes.reduce((product, size) => product * size);
    if (count > Math.max(MOST_COMBINATIONS, ...sizes)) return false;
    this.tables = tables;
    this.known = new Int32Array(count);
    return true;
  }
}

function addDigit(numbers: Int32Array, base: number, rows: Int32Array): void {
  for (let row = 0; row < rows.length; row++) numbers[row] = (Math.imul(numbers[row], base) + rows[row] + 1) | 0;
}

/** Turns combinations into their ids, from `start` up to the first that is not known, and gives that row. */
function lookUp(combinations: Int32Array, known: Int32Array, start: number): number {
  let row = start;
  for (; row < combinations.length; row++) {
    const id = known[combinations[row]] - 1;
    if (id < 0) break;
    combinations[row] = id;
  }
  return row;
}

/** The first row of each combination that is not known yet. Those are marked with -1, for the caller to fill in. */
function firstSights(combinations: Int32Array, known: Int32Array, start: number): Int32Array {
  const rows: number[] = [];
  for (let row = start; row < combinations.length; row++) {
    if (known[combinations[row]] !== 0) continue;
    known[combinations[row]] = -1;
    rows.push(row);
  }
  return new Int32Array(rows);
}
