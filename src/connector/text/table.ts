// A table over files of text: its schema is guessed from a sample, verified while reading, and settled on demand.
import { type Field, isNested, isNumeric } from "../../columns/types.js";
import type { ScanRequest } from "../../plan/predicate.js";
import type { FileScan, FileTable, ReadFormat } from "../files/format.js";
import type { OpenContext, PassingColumn } from "../source.js";
import { windows1252Note } from "./encoding.js";
import { locator } from "./locate.js";
import { envelopeNotes, notesOn } from "./notes.js";
import { addProfile, countFields, emptyProfile, type Profile } from "./profile.js";
import { profileSplit, type SurveyRequest } from "./profile-split.js";
import { readSplit, type TextScan } from "./read-split.js";
import {
  fieldReading,
  type Habits,
  inferReading,
  isMoment,
  JSON_TEXT,
  markShownBy,
  type Reading,
  TEXT,
} from "./reading.js";
import { checkColumnCount, type Mark, type RuleOptions, type Rules, rulesOf } from "./rules.js";
import { cutFile, SPLIT_BYTES, type TextFile, type TextSplit } from "./splits.js";

export type TextTable = FileTable<TextScan, TextSplit>;
export type TextFormat<Options> = ReadFormat<Options, TextScan, TextSplit>;

export interface TextTableOptions extends RuleOptions {
  readonly schema?: readonly Field[];
  /** Set when the schema is that of a stream's first files. */
  readonly isSampled?: boolean;
  /** What a format found out by itself, by option name. */
  readonly detected?: Readonly<Record<string, unknown>>;
  /** About how many bytes a split has. */
  readonly splitBytes?: number;
}

/** The sample is the start of every file: this much in all, but no less of each than the least. */
const SAMPLE_BYTES = 1 << 20;
const LEAST_SAMPLE_BYTES = 16 << 10;

interface Input {
  readonly texts: readonly TextFile[];
  readonly options: TextTableOptions;
  readonly rules: Rules;
  readonly context: OpenContext;
  /** With a given schema, the columns whose spelling must be found. */
  readonly only?: readonly string[];
  readonly locate: TextTable["locate"];
}

/** What has been seen of the input. */
interface Knowledge {
  readonly profile: Profile;
  readonly bytes: number;
  readonly isComplete: boolean;
}

/** What a table knows of its files, so that a cluster can be told how to read them. */
export interface TextFacts extends Pick<Input, "texts" | "options" | "rules"> {
  readonly readings: ReadonlyMap<string, Reading>;
  readonly profile: Profile;
  readonly guessing: boolean;
}

/** Makes a format of a function that finds how each file is written. */
export function textFormat<Options>(
  name: string,
  extensions: readonly string[],
  open: TextFormat<Options>["open"],
): TextFormat<Options> {
  return { name, extensions, open, read: readSplit, inspect: (input) => profileSplit(input as SurveyRequest) };
}

export async function openTextTable(
  texts: readonly TextFile[],
  options: TextTableOptions,
  context: OpenContext,
): Promise<TextTable> {
  const rules = rulesOf(options, texts[0].syntax.kind === "json");
  const only = options.schema?.filter(({ type }) => isNumeric(type) || isMoment(type)).map((field) => field.name);
  const input = { texts, options, rules, context, only, locate: locator(texts, rules) };
  for (const { file, original } of texts) {
    if (original === "windows-1252" && options.encoding === undefined) context.note(windows1252Note(file.name));
  }
  return tableOf(input, settledBefore(input).knowledge ?? (await sample(input)), new Map());
}

/** What an earlier job learnt by reading all of these same files. */
function settledBefore({ texts, context }: Input): { knowledge?: Knowledge } {
  const key = texts.map(({ file }) => `${file.location}:${file.size}:${file.version}`).join("\n");
  return context.source.keep(`text.settled:${key}`, () => ({}));
}

async function sample({ texts, rules, only, options }: Input): Promise<Knowledge> {
  const size = options.splitBytes ?? Math.max(Math.ceil(SAMPLE_BYTES / texts.length), LEAST_SAMPLE_BYTES);
  const profile = emptyProfile();
  let [bytes, isComplete] = [0, true];
  for (const text of texts) {
    const empty = { text, from: text.file.size, to: text.file.size };
    const split = only?.length === 0 ? empty : ((await cutFile(text, rules, size).next()).value ?? empty);
    addProfile(profile, await profileSplit({ ...split, rules, only }));
    bytes += split.to - split.from;
    isComplete &&= split.to === text.file.size;
  }
  return { profile, bytes, isComplete };
}

async function surveyAll(input: Input, sampled: Profile): Promise<Knowledge> {
  const { texts, rules, only, options, context } = input;
  async function* requests(): AsyncGenerator<SurveyRequest> {
    for (const text of texts) {
      for await (const split of cutFile(text, rules, options.splitBytes ?? SPLIT_BYTES))
        yield { ...split, rules, only };
    }
  }
  const bytes = sizeOf(texts);
  // The sample's columns keep their places, and those of files with no rows stay.
  const profile = emptyProfile();
  for (const name of sampled.fields.keys()) profile.fields.set(name, emptyProfile());
  for await (const part of context.inWorkers<Profile>(requests(), { bytes })) {
    checkColumnCount(countFields(addProfile(profile, part)), rules);
  }
  return { profile, bytes, isComplete: true };
}

function sizeOf(texts: readonly TextFile[]): number {
  return texts.reduce((sum, { file }) => sum + file.size, 0);
}

function habitsOf({ texts, rules, context }: Input, { fields }: Profile): Habits {
  const marks: Record<string, Mark> = { ",": ".", ";": "," };
  const implied = new Set(
    texts.map(({ syntax }) => (syntax.kind === "csv" && syntax.names.length > 1 ? marks[syntax.sep] : undefined)),
  );
  return {
    givenMark: rules.decimal,
    shownMark: markShownBy(fields.values()),
    impliedMark: implied.size === 1 ? [...implied][0] : undefined,
    rejecting: context.rejecting,
  };
}

/** `passed` has the columns that go unchanged to a sink. */
function tableOf(
  input: Input,
  knowledge: Knowledge,
  passed: ReadonlyMap<string, PassingColumn>,
): TextTable & { facts: TextFacts } {
  const { texts, options, rules, context } = input;
  const { profile, isComplete } = knowledge;
  checkColumnCount(countFields(profile), rules);
  const habits = habitsOf(input, profile);
  const readings = new Map<string, Reading>();
  const notes = new Map<string, string[]>();
  for (const field of options.schema ?? [])
    readings.set(field.name, fieldReading(field, profile.fields.get(field.name), habits));
  for (const [name, field] of options.schema ? [] : profile.fields) {
    const { target, keptAsJson } = passed.get(name) ?? {};
    if (options.inferSchema === false) readings.set(name, TEXT);
    else if (target) readings.set(name, fieldReading(target, field, habits));
    else {
      const reading = inferReading(field, habits);
      const isVerbatim = isNested(reading.type) && keptAsJson?.(reading.type);
      readings.set(name, isVerbatim ? { ...TEXT, inferred: true, isJson: true, verbatim: reading.type } : reading);
      if (!isVerbatim) notes.set(name, notesOn(name, field, reading, habits, rules));
    }
  }
  const mayGainColumns = !isComplete && rules.json && !options.schema;
  const guessing = mayGainColumns || (!isComplete && [...readings.values()].some((it) => it.inferred || it.undecided));
  const bytes = sizeOf(texts);
  const shared = { rules, habits, readings, guessing, mayGainColumns, isSampled: options.isSampled ?? false };
  const afterword = context.job.keep(
    `text.afterword:${texts[0].file.name}`,
    () => new Afterword(),
    (words) => words.tell(texts, context),
  );

  function scan(request: ScanRequest): FileScan<TextScan, TextSplit> {
    // A job that takes only some of the columns has reached into the object already.
    const isWhole = isComplete && request.columns.length === readings.size && readings.size > 1;
    const told = [
      ...request.columns.flatMap((name) => notes.get(name) ?? []),
      ...(isWhole ? envelopeNotes(profile) : []),
    ];
    const skippedRows = afterword.restart(told);
    const quota = request.limit === undefined || context.rejecting ? undefined : { rows: request.limit };
    return {
      shared: { ...shared, skippedRows },
      splits: (index) => cutFile(texts[index], rules, options.splitBytes ?? SPLIT_BYTES, quota),
    };
  }

  async function settle(): Promise<TextTable> {
    const kept = settledBefore(input);
    kept.knowledge ??= await surveyAll(input, profile);
    return tableOf(input, kept.knowledge, passed);
  }

  function passing(columns: readonly PassingColumn[]): TextTable {
    // What a target makes of CSV text as bytes, an array or a row is its own affair.
    const parsedAs = (field: Field): Field =>
      field.type.kind === "binary" || (isNested(field.type) && !rules.json) ? { ...field, type: TEXT.type } : field;
    return tableOf(
      input,
      knowledge,
      new Map(columns.map((column) => [column.name, { ...column, target: column.target && parsedAs(column.target) }])),
    );
  }

  afterword.restart([...notes.values()].flat());
  return {
    schema:
      options.schema ?? [...readings].map(([name, { type, isJson }]) => ({ name, ...(isJson ? JSON_TEXT : { type }) })),
    declared: texts.flatMap(({ syntax }) =>
      (syntax.kind === "csv" ? syntax.names : []).map((name) => ({ name, type: TEXT.type })),
    ),
    estimate: {
      bytes,
      rows: knowledge.bytes > 0 ? Math.round((profile.counts.objects * bytes) / knowledge.bytes) : undefined,
    },
    detected: {
      encoding: texts[0].original,
      ...options.detected,
      ...(!rules.json && habits.shownMark && { decimal: habits.shownMark }),
    },
    mayGainColumns,
    scan,
    settle: guessing ? settle : undefined,
    passing,
    locate: input.locate,
    facts: { texts, options, rules, readings, profile, guessing },
  };
}

/** Notes wait for the end of the job, when the rows have been counted and no guess can turn out wrong. */
class Afterword {
  private notes: readonly string[] = [];
  private skippedRows = new Int32Array(1) as Int32Array;

  restart(notes: readonly string[]): Int32Array {
    this.notes = notes;
    this.skippedRows = new Int32Array(new SharedArrayBuffer(4));
    return this.skippedRows;
  }

  tell(texts: readonly TextFile[], context: OpenContext): void {
    for (const note of this.notes) context.note(note);
    const [count] = this.skippedRows;
    if (count === 0) return;
    const where = texts.length === 1 ? texts[0].file.name : `${texts.length} files`;
    const rows = count === 1 ? "1 empty row that has" : `${count} empty rows that have`;
    context.note(
      `Skipped ${rows} only separators in ${where}. To keep such rows as nulls, pass { keepEmptyRows: true }.`,
    );
  }
}
