// Tells the user of guesses that could surprise.
import { quoted } from "../../errors/suggest.js";
import { explainAmount, isNearlyDate, sqlName } from "./near-misses.js";
import type { Profile } from "./profile.js";
import { areRare, type Habits, isMoment, type Reading, verdictOn } from "./reading.js";
import type { Rules } from "./rules.js";

export const ORDER_HINT =
  'Give the order with dateFormat, such as "dd/MM/yyyy" or "MM/dd/yyyy", or with timestampFormat.';
const MARK_HINT = 'Give the decimal mark with decimal: "," or decimal: ".".';

export function markerNote(column: string, marker: string): string {
  return `Column ${quoted(column)}: ${marker} is read as null. To keep it, give the column the type string in schema.`;
}

/** An API's answer is often one object, with the records in an array inside it. */
export function envelopeNotes({ counts, fields }: Profile): string[] {
  const sizeOf = (field: Profile): number => field.element?.counts.objects ?? 0;
  const [name] =
    [...fields].filter(([, field]) => sizeOf(field) > 1).sort(([, a], [, b]) => sizeOf(b) - sizeOf(a))[0] ?? [];
  if (counts.objects !== 1 || name === undefined) return [];
  return [
    `The JSON is one object, and so one row. For a row of each object in ${quoted(name)}, select inline(${sqlName(name)}).`,
  ];
}

export function notesOn(column: string, profile: Profile, reading: Reading, habits: Habits, rules: Rules): string[] {
  const subject = `Column ${quoted(column)}`;
  const { type, children } = reading;
  if (type.kind === "struct") {
    return [...profile.fields].flatMap(([name, field], i) =>
      notesOn(`${column}.${name}`, field, children[i], habits, rules),
    );
  }
  if (type.kind === "array") return profile.element ? notesOn(column, profile.element, children[0], habits, rules) : [];
  if (type.kind === "string") {
    const why = whyAmountsAreText(column, profile) ?? whyText(profile, habits, rules) ?? whyDatesAreText(profile);
    return why ? [`${subject} is read as text: ${why}`] : [];
  }
  const { counts } = profile;
  const notes = [...profile.markers].map((marker) => markerNote(column, marker));
  if (isMoment(type) && counts.shortYears > 0) {
    notes.push(
      `${subject} has years of two digits, which are read as 1969 to 2068. To overrule that, give dateFormat.`,
    );
  }
  if (isMoment(type) && counts.cutTimes > 0) {
    notes.push(
      `${subject} has times finer than a microsecond, which are cut. To keep them, make it a string in schema.`,
    );
  }
  const guess = markGuess(profile, reading, habits);
  if (guess) notes.push(`${subject}: ${guess}`);
  return notes;
}

/** For a column such as `1.250`, which does not show its own decimal mark, and is not read with a point. */
function markGuess({ counts }: Profile, { mark }: Reading, { givenMark, shownMark }: Habits): string | undefined {
  if (mark !== "," || givenMark || counts.commas + counts.groupedCommas > 0) return undefined;
  if (counts.eitherPoints === 0) return undefined;
  const cause = shownMark ? "another column has decimal commas" : "the separator is a semicolon";
  return `as ${cause}, 1.250 is read as 1250. Otherwise pass { decimal: "." }.`;
}

function whyAmountsAreText(column: string, { counts, amount }: Profile): string | undefined {
  if (amount === undefined || counts.amounts <= counts.words + counts.nearDates) return undefined;
  const { cause, sql } = explainAmount(amount, column);
  return `${quoted(amount)} has ${cause}. To get numbers, select ${sql}.`;
}

function whyDatesAreText({ counts, oddity = "" }: Profile): string | undefined {
  if (counts.nearDates <= 4 * counts.words || !isNearlyDate(oddity)) return undefined;
  return `${quoted(oddity)} looks like a date, but cannot be read with certainty. Give its pattern as dateFormat, such as "dd-MM-yy", or as timestampFormat.`;
}

/** Why a column that was nearly something else is text. */
function whyText(profile: Profile, habits: Habits, { json }: Rules): string | undefined {
  const { counts, oddity } = profile;
  const verdict = verdictOn(profile, habits.givenMark);
  const { family, fits, misfits } = verdict;
  if (fits === 0 || fits < misfits) return undefined;
  if (family === "dates" && counts.daysFirst > 0 && counts.monthsFirst > 0) {
    return `some of its dates put the day first, and some the month. ${ORDER_HINT}`;
  }
  if (misfits === 0) {
    if (family === "dates")
      return `its dates are ambiguous, as either the day or the month may come first. ${ORDER_HINT}`;
    if (counts.spaced === fits) return "its digits are grouped by spaces. To read numbers, give its type in schema.";
    if (counts.inexact + counts.beyondBigint === 0) return `its numbers, such as 1,250, are ambiguous. ${MARK_HINT}`;
    return "neither a double nor a decimal holds all its numbers exactly. To round them, make it a double in schema.";
  }
  if (family === "numbers" && misfits === counts.codes) {
    return `${quoted(oddity ?? "")} has a leading zero or a plus sign. To read numbers, give its type in schema.`;
  }
  if (family === "numbers" && counts.commas > 0 && oddity === undefined) {
    return `some of its numbers have a decimal point, and some a comma. ${MARK_HINT}`;
  }
  const example = oddity === undefined ? "" : `, such as ${quoted(oddity)}`;
  const wayOut = areRare(verdict, profile) ? "pass rejects" : "give its type in schema and pass rejects";
  const asNull = json || oddity === undefined ? "" : " If that means null, pass it as nullValue.";
  return `it holds ${family}, but ${misfits} of its values ${misfits === 1 ? "is" : "are"} not${example}.${asNull} To set such rows aside, ${wayOut}.`;
}
