import { isNull, layoutOf } from "../../columns/vector.js";
import type { SortColumn } from "./levels.js";

/** The bytes of a text that a double holds exactly. */
const TEXT_BYTES = 6;

/**
 * A double for each row, which never falls where the rows' order rises. So where two rows' leads differ they settle the
 * order, and only where they are equal must the rows be compared.
 */
export function leadsOf({ vector, descending, nullsFirst }: SortColumn): Float64Array {
  const { length, words, doubles, offsets, bytes } = vector;
  const leads = new Float64Array(length);
  const sign = descending ? -1 : 1;
  const layout = layoutOf(vector.type);
  if (layout === "int32" && vector.type.kind !== "void")
    for (let row = 0; row < length; row++) leads[row] = sign * words[row];
  if (layout === "int64") {
    for (let row = 0; row < length; row++) leads[row] = sign * (words[2 * row + 1] * 2 ** 32 + (words[2 * row] >>> 0));
  }
  if (layout === "float64") {
    for (let row = 0; row < length; row++) leads[row] = sign * (Number.isNaN(doubles[row]) ? Infinity : doubles[row]);
  }
  if (layout === "bytes") {
    for (let row = 0; row < length; row++) {
      let lead = 0;
      for (let at = offsets[row], end = at + TEXT_BYTES; at < end; at++)
        lead = 256 * lead + (at < offsets[row + 1] ? bytes[at] : 0);
      leads[row] = sign * lead;
    }
  }
  if (vector.validity && vector.type.kind !== "void") {
    for (let row = 0; row < length; row++) if (isNull(vector, row)) leads[row] = nullsFirst ? -Infinity : Infinity;
  }
  return leads;
}
