// Reads a double that was printed with all its digits, as Python and JavaScript print them.
import { byteAt } from "./cells";
import { NONE, powerOfTen, setDigits } from "./values";

const ZERO: u32 = 48;
const MINUS: u32 = 45;
/** The greatest power of ten that a double holds exactly. */
const MAX_SCALE: usize = 22;
const FRACTION_BITS: i64 = 0x000fffffffffffff;
/** Far above the error of the sums here. What comes this near to a tie is left to the plain parser. */
const MARGIN: f64 = 1e-9;

/** The upper half of the bits, so that products of halves are exact (Dekker). */
function upperHalf(value: f64): f64 {
  const spread = value * 134217729;
  return spread - (spread - value);
}

/** `digits - value * power`, with no rounding of the product. */
function excess(digits: i64, value: f64, power: f64): f64 {
  const product = value * power;
  const a = upperHalf(value);
  const b = upperHalf(power);
  const lost = a * b - product + a * (power - b) + (value - a) * b + (value - a) * (power - b);
  const whole = <i64>product;
  return <f64>(digits - whole) - (product - <f64>whole) - lost;
}

/** The bits of the double nearest to `digits / 10^scale`, if that is the shortest way to print it. */
function shortestFor(digits: i64, scale: usize): i64 {
  const power = <f64>powerOfTen(min<usize>(scale, 18)) * <f64>powerOfTen(scale - min<usize>(scale, 18));
  const guess = <f64>digits / power;
  const value = guess + excess(digits, guess, power) / power;
  const bits = reinterpret<i64>(value);
  // Below a power of two, doubles lie closer than above it.
  if ((bits & FRACTION_BITS) === 0) return NONE;
  // In units of the last digit: the text lies `off` from the double, and whatever is within `reach` reads as it.
  const off = excess(digits, value, power);
  const reach = (reinterpret<f64>(bits + 1) - value) * power * 0.5;
  const last = <f64>(digits % 10);
  const toShorter = min(abs(last - off), abs(10 - last + off));
  return abs(off) < min(reach, 0.5) - MARGIN && toShorter > reach + MARGIN ? bits : NONE;
}

/** A number with a fraction and up to 17 digits that count, which no double would change. */
export function readLongDouble(start: usize, end: usize, mark: u32): i64 {
  const negative = byteAt(start) === MINUS;
  const first = start + <usize>negative;
  let digits: i64 = 0;
  let point: usize = 0;
  for (let at = first; at < end; at++) {
    const digit = byteAt(at) - ZERO;
    if (digit <= 9 && digits < 10000000000000000) digits = digits * 10 + <i64>digit;
    else if (byteAt(at) === mark && point === 0) point = at;
    else return NONE;
  }
  const scale = end - point - 1;
  if (point <= first || scale - 1 >= MAX_SCALE || digits === 0) return NONE;
  if (byteAt(first) === ZERO && point > first + 1) return NONE;
  const bits = shortestFor(digits, scale);
  setDigits(point - first, scale);
  return negative && bits !== NONE ? bits | i64.MIN_VALUE : bits;
}
