import { HEAP } from "./arena.js";

/** The rows of key `k` are `rows[starts[k]]` up to `rows[starts[k + 1]]`, in rising order. */
export interface RowsByKey {
  readonly starts: Int32Array;
  readonly rows: Int32Array;
}

/** Groups row numbers by their keys, which are below `count`, by counting. A row whose key is -1 is left out. */
export function rowsByKey(keys: Int32Array, count: number, arena = HEAP): RowsByKey {
  const starts = new Int32Array(count + 1);
  for (let row = 0; row < keys.length; row++) if (keys[row] >= 0) starts[keys[row]]++;
  for (let key = 1; key <= count; key++) starts[key] += starts[key - 1];
  // Each start is now its key's end, and steps back as the key's rows are placed, last first.
  const rows = arena.ints(starts[count]);
  for (let row = keys.length - 1; row >= 0; row--) if (keys[row] >= 0) rows[--starts[keys[row]]] = row;
  return { starts, rows };
}
