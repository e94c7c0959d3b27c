import {
  type EncodedFile,
  type InputFile,
  MillraceError,
  type OpenContext,
  openEncoded,
  openTextTable,
  quoted,
  readRange,
  type TextFile,
  type TextTable,
  transcoded,
  type WithPaths,
} from "millrace/connector";
import { type Head, readHead } from "./dialect.js";
import { doubtsOn } from "./doubts.js";
import { columnNames, countTitles, isOneColumn, namesForSchema } from "./header.js";
import type { CsvReadOptions } from "./options.js";
import { countLines } from "./rows.js";

type Options = WithPaths<CsvReadOptions>;

export async function openCsv(files: readonly InputFile[], options: Options, context: OpenContext): Promise<TextTable> {
  const texts: TextFile[] = [];
  const spellings = new Map<string, string>();
  let detected: Record<string, unknown> | undefined;
  for (const file of files) {
    const text = await openScannable(file, options, context);
    const head = await readHead(text, options);
    const { start, names, sep, titles } = await layoutOf(text, head, options, context);
    // Files are united by name, whatever its case.
    for (const name of names) if (!spellings.has(name.toLowerCase())) spellings.set(name.toLowerCase(), name);
    const united = names.map((name) => spellings.get(name.toLowerCase()) ?? name);
    texts.push({ ...text, start, syntax: { kind: "csv", ...head.dialect, sep, names: united } });
    detected ??= {
      sep: sep === "\n" ? undefined : sep,
      header: options.header ?? true,
      skipRows: options.skipRows ?? titles,
    };
  }
  return openTextTable(texts, { ...options, detected }, context);
}

/** The scanner looks for the separator's bytes in UTF-8. */
async function openScannable(file: InputFile, options: Options, context: OpenContext): Promise<EncodedFile> {
  const whole = await openEncoded(file, options.encoding, context);
  // Programs for DOS end a file with Ctrl-Z.
  const [last] = await readRange(whole.file, Math.max(whole.file.size - 1, 0), whole.file.size);
  const text = last === 0x1a ? { ...whole, file: { ...whole.file, size: whole.file.size - 1 } } : whole;
  const differs = text.encoding === "windows-1252" && /\P{ASCII}/u.test(options.sep ?? "");
  return differs ? transcoded(file, text.encoding, context) : text;
}

interface Layout {
  /** Where the rows of data start. */
  readonly start: number;
  readonly names: readonly string[];
  readonly sep: string;
  /** The lines above the header. */
  readonly titles: number;
}

async function layoutOf(text: EncodedFile, head: Head, options: Options, context: OpenContext): Promise<Layout> {
  const { file } = text;
  const { schema, header: hasHeader = true } = options;
  const { rows, dialect } = head;
  if (rows.length === 0) {
    await refuseUnlessBlank(text, head);
    return { start: file.size, names: [], sep: dialect.sep, titles: 0 };
  }
  const written = Buffer.from(await readRange(file, head.start, rows[rows.length - 1].end)).toString("latin1");
  const mayBeOne =
    options.sep === undefined && hasHeader && dialect.sep === "," && rows[0].fields.length === 1 && rows.length > 1;
  const isOne = mayBeOne && isOneColumn(rows, !/,\S/.test(written));
  if (isOne)
    context.note(
      `${file.name} has one name in its header, so its commas are read as part of the values. Otherwise give sep.`,
    );
  const skipped = hasHeader && !isOne && options.skipRows === undefined ? countTitles(rows) : 0;
  const first = rows[skipped];
  const titles =
    skipped === 0 ? 0 : countLines(written.slice(0, first.end - head.start)) - countLines(`${first.fields.join("")}\n`);
  if (skipped > 0) {
    const what = skipped === 1 ? "1 title row" : `${skipped} title rows`;
    context.note(
      `${file.name}: skipped ${what} above the header, from ${quoted(rows[0].fields.join(" ").trim())}. To overrule that, give skipRows.`,
    );
  }
  const sep = isOne ? "\n" : dialect.sep;
  const table = {
    rows: rows.slice(skipped),
    text: written,
    start: head.start,
    sep,
    titles: options.skipRows ?? titles,
  };
  for (const doubt of doubtsOn(table, options)) context.note(`${file.name}${doubt}`);
  const own = columnNames(hasHeader ? first.fields : first.fields.map(() => ""));
  const names = schema ? namesForSchema(file.name, own, schema, options.isSampled) : own;
  return { start: hasHeader ? first.end : head.start, names, sep, titles };
}

/** A file in which no row was found is empty, unless its first row never ends. */
async function refuseUnlessBlank({ file }: EncodedFile, { start, dialect }: Head): Promise<void> {
  const lines = Buffer.from(await readRange(file, start, start + (2 << 20)))
    .toString()
    .split(/\r\n?|\n/);
  const index = lines.findIndex(
    (line) => line.replaceAll(dialect.sep, "").trim() !== "" && line[0] !== dialect.comment,
  );
  if (index < 0 && start + (2 << 20) >= file.size) return;
  const line = Math.max(index, 0) + 1;
  throw new MillraceError(
    "MALFORMED_CSV_RECORD",
    `${file.name}, line ${line}: The first row never ends. A quote in it may never be closed.`,
    {
      file: file.name,
      line,
      hint: 'Close it. If quotes mean nothing in this file, pass { quote: "" }.',
    },
  );
}
