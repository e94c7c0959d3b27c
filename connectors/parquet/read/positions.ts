// Lists of rising positions within a batch.

export function between(rows: Int32Array, start: number, end: number): Int32Array {
  if (rows.length === 0 || (rows[0] >= start && rows[rows.length - 1] < end)) return rows;
  return rows.subarray(countBelow(rows, start), countBelow(rows, end));
}

function countBelow(rows: Int32Array, limit: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
