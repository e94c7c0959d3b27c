// Dates and timestamps as the server writes them: `2026-03-01`, then perhaps ` 12:00:00.25`, `+05:30` and ` BC`.
import { daysFromCivil, type Exact, MICROS_PER_DAY, microsFromDays } from "millrace/connector/columns";

const [PLUS, MINUS, DOT, ZERO, COLON] = Buffer.from("+-.0:");

export const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9;

const twoDigits = (bytes: Uint8Array, at: number): number => 10 * bytes[at] + bytes[at + 1] - 11 * ZERO;

/** 1 for `infinity`, -1 for `-infinity`, and otherwise 0. */
export function infinityOf(bytes: Uint8Array, start: number): number {
  return isDigit(bytes[start]) ? 0 : bytes[start] === MINUS ? -1 : 1;
}

/** A finite date's days, or a finite timestamp's microseconds, counted from the day `epoch` after 1970-01-01. */
export function readTime(bytes: Uint8Array, start: number, end: number, isDate: boolean, epoch = 0): Exact {
  let at = start;
  let year = 0;
  while (isDigit(bytes[at])) year = 10 * year + bytes[at++] - ZERO;
  const isBeforeChrist = !isDigit(bytes[end - 1]);
  const days = daysFromCivil(isBeforeChrist ? 1 - year : year, twoDigits(bytes, at + 1), twoDigits(bytes, at + 4));
  if (isDate) return days - epoch;
  let micros = 1e6 * (3600 * twoDigits(bytes, at + 7) + 60 * twoDigits(bytes, at + 10) + twoDigits(bytes, at + 13));
  at += 15;
  if (at < end && bytes[at] === DOT)
    for (let unit = 1e5; ++at < end && isDigit(bytes[at]); unit /= 10) micros += unit * (bytes[at] - ZERO);
  if (at < end && (bytes[at] === PLUS || bytes[at] === MINUS)) {
    let unit = bytes[at] === PLUS ? 3.6e9 : -3.6e9;
    do {
      micros -= unit * twoDigits(bytes, at + 1);
      unit /= 60;
      at += 3;
    } while (at < end && bytes[at] === COLON);
  }
  const carried = Math.floor(micros / MICROS_PER_DAY);
  return microsFromDays(days - epoch + carried, micros - carried * MICROS_PER_DAY);
}
