import { isNull } from "../../../columns/vector.js";
import type { Reducer } from "./objects.js";

/** From Heule, Nunkesser and Hall's HyperLogLog++: for 4 bits and up, the count below which linear counting is better. */
const LINEAR_LIMITS = [10, 20, 40, 80, 220, 400, 900, 1800, 3100, 6500, 15500, 20000, 50000, 120000, 350000];

/** Estimates the distinct values of the first input, from their 64-bit hashes in the second, with 2^bits registers. */
export function hyperLogLog(bits: number): Reducer<Uint8Array> {
  return {
    zero: () => new Uint8Array(2 ** bits),
    add(registers, [values, { words }], row) {
      if (isNull(values, row)) return registers;
      const high = words[2 * row + 1];
      const zeros = high << bits === 0 ? 32 - bits + Math.clz32(words[2 * row]) : Math.clz32(high << bits);
      const register = high >>> (32 - bits);
      if (registers[register] <= zeros) registers[register] = zeros + 1;
      return registers;
    },
    merge(earlier, later) {
      for (let i = 0; i < earlier.length; i++) if (later[i] > earlier[i]) earlier[i] = later[i];
      return earlier;
    },
    finish: (registers) => Math.round(estimate(registers, LINEAR_LIMITS[bits - 4] ?? 0)),
    toBytes: (registers) => registers,
    fromBytes: (bytes) => bytes,
  };
}

function estimate(registers: Uint8Array, linearLimit: number): number {
  const count = registers.length;
  let empty = 0;
  let inverse = 0;
  for (const register of registers) {
    if (register === 0) empty++;
    else inverse += 2 ** -register;
  }
  const linear = count * Math.log(count / empty);
  if (linear <= linearLimit) return linear;
  const alpha = { 16: 0.673, 32: 0.697, 64: 0.709 }[count] ?? 0.7213 / (1 + 1.079 / count);
  return (alpha * count * count) / (inverse + count * emptyWeight(empty / count));
}

/** Ertl's series for the empty registers, which removes the bias at small counts without a table. */
function emptyWeight(share: number): number {
  let sum = share;
  for (let power = share * share, weight = 1; power > 1e-20; power *= power, weight *= 2) sum += power * weight;
  return sum;
}
