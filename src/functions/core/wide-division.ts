// Long division for decimals of up to 128 bits, with no bigint. A number is four words, the lowest first, as in a column.
// Every product and sum below stays under 2^53: a word times at most 10^6, or a remainder times a checked power of ten.

const WORD = 2 ** 32;
const MAX_STEP = 6;
const POWERS = Float64Array.from({ length: MAX_STEP + 1 }, (_, n) => Number(`1e${n}`));

/** `words = words * factor + addend`. */
function multiplyAdd(words: Int32Array, factor: number, addend: number): void {
  for (let i = 0, carry = addend; i < 4; i++) {
    const sum = (words[i] >>> 0) * factor + carry;
    carry = Math.floor(sum / WORD);
    words[i] = sum - carry * WORD;
  }
}

function negate(words: Int32Array): void {
  for (let i = 0; i < 4; i++) words[i] = ~words[i];
  multiplyAdd(words, 1, 1);
}

/** Sets `words` to `dividend * 10^shift / divisor`, rounded half up, or gives false when the divisor is too large for that. */
export function divideInto(words: Int32Array, dividend: number, divisor: number, shift: number): boolean {
  const by = Math.abs(divisor);
  let most = MAX_STEP;
  while (by * POWERS[most] > Number.MAX_SAFE_INTEGER) most--;
  if (most === 0) return false;
  const whole = Math.floor(Math.abs(dividend) / by);
  let rest = Math.abs(dividend) - whole * by;
  words[0] = whole;
  words[1] = whole / WORD;
  words[2] = words[3] = 0;
  for (let left = shift; left > 0; left -= most) {
    const factor = POWERS[Math.min(left, most)];
    const digits = Math.floor((rest * factor) / by);
    rest = rest * factor - digits * by;
    multiplyAdd(words, factor, left <= most && 2 * rest >= by ? digits + 1 : digits);
  }
  if (dividend < 0 !== divisor < 0) negate(words);
  return true;
}

const size = new Int32Array(4);

/** The number without its last `digits`, one or more, rounded half up. It is NaN where a double might not be exact. */
export function withoutDigits(words: Int32Array, digits: number): number {
  const isNegative = words[3] < 0;
  for (let i = 0; i < 4; i++) size[i] = words[i];
  if (isNegative) negate(size);
  for (let left = digits - 1; left > 0; left -= MAX_STEP) {
    const by = POWERS[Math.min(left, MAX_STEP)];
    for (let i = 3, rest = 0; i >= 0; i--) {
      const part = rest * WORD + (size[i] >>> 0);
      const quotient = Math.floor(part / by);
      rest = part - quotient * by;
      size[i] = quotient;
    }
  }
  if ((size[3] | size[2] | (size[1] >>> 20)) !== 0) return Number.NaN;
  const rounded = Math.floor((size[1] * WORD + (size[0] >>> 0) + 5) / 10);
  return isNegative ? 0 - rounded : rounded;
}
