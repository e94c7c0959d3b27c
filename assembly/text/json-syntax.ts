// JSON's grammar. A function is given the address of a value and gives its end, or 0 after setting `fault`. A zero
// byte must follow the input: it is valid nowhere, so it ends every search.
import {
  BACKSLASH,
  BARE,
  byteAt,
  CR,
  LF,
  MALFORMED,
  NESTED,
  NULL,
  QUOTE,
  QUOTED,
  SPACE,
  setCell,
  setSpare,
  spare,
  TAB,
  TOO_DEEP,
} from "./cells";

export const OPEN_BRACE: u32 = 123;
export const CLOSE_BRACE: u32 = 125;
export const OPEN_BRACKET: u32 = 91;
export const CLOSE_BRACKET: u32 = 93;
export const COMMA: u32 = 44;
const COLON: u32 = 58;
const MINUS: u32 = 45;

export let fault = 0;
export let faultAt: usize = 0;
/** Whether the string that was skipped last has an escape. */
export let escaped = false;
let maxDepth = 0;

export function setMaxDepth(depth: i32): void {
  maxDepth = depth;
}

export function fail(at: usize, why: i32 = MALFORMED): usize {
  fault = why;
  faultAt = at;
  return 0;
}

function isSpace(byte: u32): bool {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

export function skipSpace(start: usize): usize {
  let at = start;
  while (byteAt(at) <= SPACE && isSpace(byteAt(at))) at++;
  return at;
}

/** Four hexadecimal digits, or a negative number. */
function hexAt(start: usize): i32 {
  let value = 0;
  for (let at = start; at < start + 4; at++) {
    const digit = byteAt(at) - 48;
    const letter = (byteAt(at) | 0x20) - 97;
    if (digit > 9 && letter > 5) return -1;
    value = (value << 4) | (digit <= 9 ? digit : letter + 10);
  }
  return value;
}

/** The character that a backslash and `letter` stand for, or 0. */
function unescapedLetter(letter: u32): u32 {
  if (letter === QUOTE || letter === BACKSLASH || letter === 47) return letter;
  return letter === 110 ? LF : letter === 116 ? TAB : letter === 114 ? CR : letter === 98 ? 8 : letter === 102 ? 12 : 0;
}

/** A raw tab or other control character is let through. A raw line break is not: it shows a record that was cut. */
export function skipString(open: usize): usize {
  escaped = false;
  let at = open + 1;
  while (true) {
    const bytes = v128.load(at);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)));
    const found = i8x16.bitmask(v128.or(marks, i8x16.le_u(bytes, i8x16.splat(<i8>CR))));
    at += found === 0 ? 16 : ctz(found);
    if (found === 0) continue;
    const byte = byteAt(at);
    if (byte === QUOTE) return at + 1;
    if (byte === 0 || byte === LF || byte === CR) return fail(at);
    if (byte === BACKSLASH) {
      escaped = true;
      if (byteAt(++at) === 117 ? hexAt(at + 1) < 0 : unescapedLetter(byteAt(at)) === 0) return fail(at);
    }
    at++;
  }
}

function writeCodePoint(target: usize, point: u32): usize {
  const following: u32 = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  store<u8>(target, following === 0 ? point : (0xff80 >> following) | (point >> (6 * following)));
  for (let i: u32 = 1; i <= following; i++) store<u8>(target + i, 0x80 | ((point >> (6 * (following - i))) & 0x3f));
  return target + following + 1;
}

/** Puts a valid string's text at `spare`, and gives where. Half a surrogate pair, which UTF-8 lacks, becomes U+FFFD. */
export function unescapeString(start: usize, end: usize): usize {
  const text = spare;
  let out = text;
  for (let at = start; at < end; at++) {
    if (byteAt(at) !== BACKSLASH) store<u8>(out++, byteAt(at));
    else if (byteAt(++at) !== 117) store<u8>(out++, unescapedLetter(byteAt(at)));
    else {
      let point = hexAt(at + 1);
      at += 4;
      const low = point >> 10 === 0x36 && byteAt(at + 1) === BACKSLASH && byteAt(at + 2) === 117 ? hexAt(at + 3) : 0;
      if (low >> 10 === 0x37) {
        point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
        at += 6;
      }
      out = writeCodePoint(out, point >> 11 === 0x1b ? 0xfffd : point);
    }
  }
  setSpare(out);
  return text;
}

function skipDigits(start: usize): usize {
  let at = start;
  while (true) {
    const others = i8x16.bitmask(i8x16.gt_u(i8x16.sub(v128.load(at), i8x16.splat(48)), i8x16.splat(9)));
    if (others !== 0) return at + ctz(others) === start ? fail(start) : at + ctz(others);
    at += 16;
  }
}

/** Also `NaN` and `Infinity`, which Python writes. */
function skipNumber(start: usize): usize {
  let at = start + <usize>(byteAt(start) === MINUS);
  if (byteAt(at) - 48 > 9) {
    if ((load<u32>(start) & 0xffffff) === 0x4e614e) return start + 3;
    return load<u64>(at) === 0x7974696e69666e49 ? at + 8 : fail(start);
  }
  at = byteAt(at) === 48 ? at + 1 : inline.always(skipDigits(at));
  if (byteAt(at) === 46) at = inline.always(skipDigits(at + 1));
  if (at === 0 || (byteAt(at) | 0x20) !== 101) return at;
  return skipDigits(at + (byteAt(at + 1) === MINUS || byteAt(at + 1) === 43 ? 2 : 1));
}

/** From the end of a key to the start of its value. */
export function skipColon(keyEnd: usize): usize {
  const colon = inline.always(skipSpace(keyEnd));
  return byteAt(colon) === COLON ? inline.always(skipSpace(colon + 1)) : fail(colon);
}

function skipNested(open: usize, depth: i32): usize {
  if (depth > maxDepth) return fail(open, TOO_DEEP);
  const isObject = byteAt(open) === OPEN_BRACE;
  const close = isObject ? CLOSE_BRACE : CLOSE_BRACKET;
  let at = skipSpace(open + 1);
  if (byteAt(at) === close) return at + 1;
  while (true) {
    if (isObject) {
      at = byteAt(at) === QUOTE ? skipString(at) : fail(at);
      if (at !== 0) at = skipColon(at);
    }
    if (at !== 0) at = skipValue(at, depth);
    if (at === 0) return 0;
    at = skipSpace(at);
    if (byteAt(at) === close) return at + 1;
    if (byteAt(at) !== COMMA) return fail(at);
    at = skipSpace(at + 1);
  }
}

/** `depth` counts the objects and arrays around the value. */
export function skipValue(at: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first === QUOTE) return inline.always(skipString(at));
  if (first < 97 && first !== OPEN_BRACKET) return inline.always(skipNumber(at));
  if (first === OPEN_BRACE || first === OPEN_BRACKET) return skipNested(at, depth + 1);
  const word = load<u32>(at);
  if (word === 0x6c6c756e || word === 0x65757274) return at + 4;
  return word === 0x736c6166 && byteAt(at + 4) === 101 ? at + 5 : fail(at);
}

export function readValue(at: usize, depth: i32, cell: usize): usize {
  const first = byteAt(at);
  const end = inline.always(skipValue(at, depth));
  if (end === 0) return 0;
  if (first !== QUOTE) setCell(cell, at, end, first === 110 ? NULL : (first | 0x20) === OPEN_BRACE ? NESTED : BARE);
  else if (!escaped) setCell(cell, at + 1, end - 1, QUOTED);
  else {
    const text = unescapeString(at + 1, end - 1);
    setCell(cell, text, spare, QUOTED);
  }
  return end;
}
