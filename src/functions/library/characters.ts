// Spark counts text in code points, and JavaScript in UTF-16 units. They differ only where there are surrogates.
import { MillraceError } from "../../errors/error.js";

const SURROGATE = /[\ud800-\udfff]/;
/** V8 refuses strings not much longer than this. */
const MAX_TEXT = 2 ** 28;

export function countCharacters(text: string): number {
  return SURROGATE.test(text) ? Array.from(text).length : text.length;
}

export function sliceCharacters(text: string, start: number, end?: number): string {
  return SURROGATE.test(text) ? Array.from(text).slice(start, end).join("") : text.slice(start, end);
}

/** The position from 1 of the character at a UTF-16 index; 0 for the -1 of a failed search. */
export function positionOf(text: string, index: number): number {
  return index < 0 ? 0 : countCharacters(text.slice(0, index)) + 1;
}

export function repeatText(text: string, times: number): string {
  if (text.length * times <= MAX_TEXT) return text.repeat(Math.max(times, 0));
  throw new MillraceError("TEXT_TOO_LONG", `A text of ${text.length * times} characters is too long for one value.`, {
    hint: `Keep it to ${MAX_TEXT} characters.`,
  });
}
