// Dates and times as people write them.
import { daysFromCivil, isValidDate } from "../../columns/calendar.js";

export type DayOrder = "dayFirst" | "monthFirst";

export interface Moment {
  /** The date, read each way: the same when the order does not matter, and missing when a way gives no date. */
  readonly dayFirst: number | undefined;
  readonly monthFirst: number | undefined;
  readonly hasShortYear: boolean;
  /** Missing for a date alone. */
  readonly clock: Clock | undefined;
}

export interface Clock {
  readonly micros: number;
  /** Seconds east of UTC, when the text says. */
  readonly offset: number | undefined;
  /** Whether the text has digits below a microsecond that are not zero. */
  readonly isCut: boolean;
}

// biome-ignore format: a table
const MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"];
const LONGEST = 80;

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?|[a-z]{3,9})\2(\d\d?)(?!\d)/i;
const YEAR_LAST = /^(\d\d?)([-/.]|\. )(\d\d?)\2(\d{4}|\d\d)(?!\d)/;
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)(?![\d:])/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[-/ ] ?(\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(\d{4}|\d\d)(?![\d:])/i;
const CLOCK =
  /^(?:T|,? +|,? at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([ap])\.?m\.?)? ?(Z|UTC|GMT)?(?:([-+])(\d\d)(?::?(\d\d))?)?$/i;

export function parseMoment(text: string): Moment | undefined {
  if (text.length > LONGEST) return undefined;
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return momentOf(yearFirst, yearFirst[1], monthOf(yearFirst[3]), Number(yearFirst[4]));
  const yearLast = YEAR_LAST.exec(text);
  if (yearLast) {
    const [date, day, mark, month, year] = yearLast;
    // `1.2.10` is a version, and `20-11-12` may start with its year.
    if (year.length === 2 && mark !== "/" && (mark !== "." || date.length !== 8)) return undefined;
    return momentOf(yearLast, year, Number(month), Number(day), true);
  }
  const rest = text.replace(WEEKDAY, "");
  const dayFirst = DAY_THEN_NAME.exec(rest);
  if (dayFirst) return momentOf(dayFirst, dayFirst[3], monthOf(dayFirst[2]), Number(dayFirst[1]));
  const nameFirst = NAME_THEN_DAY.exec(rest);
  return nameFirst ? momentOf(nameFirst, nameFirst[3], monthOf(nameFirst[1]), Number(nameFirst[2])) : undefined;
}

function monthOf(text: string): number {
  if (text.length <= 2) return Number(text);
  const name = text.toLowerCase();
  return MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

function momentOf(
  date: RegExpExecArray,
  yearText: string,
  month: number,
  day: number,
  maySwap = false,
): Moment | undefined {
  const hasShortYear = yearText.length === 2;
  const year = Number(yearText) + (!hasShortYear ? 0 : Number(yearText) < 69 ? 2000 : 1900);
  const dayFirst = daysOf(year, month, day);
  const monthFirst = maySwap ? daysOf(year, day, month) : dayFirst;
  if (dayFirst === undefined && monthFirst === undefined) return undefined;
  const rest = date.input.slice(date[0].length);
  const clock = rest === "" ? undefined : parseClock(rest);
  return rest === "" || clock ? { dayFirst, monthFirst, hasShortYear, clock } : undefined;
}

function daysOf(year: number, month: number, day: number): number | undefined {
  return year >= 1 && isValidDate(year, month, day) ? daysFromCivil(year, month, day) : undefined;
}

function parseClock(text: string): Clock | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, hour, minute, second = "0", fraction = "", half, utc, sign, offsetHour, offsetMinute = "0"] = match;
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) return undefined;
  if (Number(offsetHour) > 18 || Number(offsetMinute) > 59) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hour);
  const east = (sign === "-" ? -60 : 60) * (Number(offsetHour) * 60 + Number(offsetMinute));
  return {
    micros: ((hours * 60 + Number(minute)) * 60 + Number(second)) * 1e6 + Number(fraction.slice(0, 6).padEnd(6, "0")),
    offset: sign ? east : utc ? 0 : undefined,
    isCut: /[1-9]/.test(fraction.slice(6)),
  };
}
