// Signs in a file's first rows that it is not written as it is being read. Each names the option that would settle it.
import { looksLikeValue, quoted } from "millrace/connector";
import { LIST_SEPARATORS, looksLikeData } from "./header.js";
import type { CsvReadOptions } from "./options.js";
import { countLines, type Row } from "./rows.js";

/** They are too often a part of values to be detected. */
const RARE_SEPARATORS = ["^", "~", "\x01", "\x1f", ":", " "];

export interface Table {
  /** From the header on. */
  readonly rows: readonly Row[];
  /** The same as they are written, with any titles, and the offset of that in the file. */
  readonly text: string;
  readonly start: number;
  readonly sep: string;
  /** The lines above the header. */
  readonly titles: number;
}

/** Each follows the file's name. */
export function doubtsOn(table: Table, options: Omit<CsvReadOptions, "schema">): string[] {
  const isDetected = options.sep === undefined;
  return [
    options.header === undefined && headerDoubt(table),
    isDetected && !options.ignoreLeadingWhiteSpace && spaceDoubt(table),
    isDetected && separatorDoubt(table),
    options.header !== false && options.skipRows === undefined && titleDoubt(table),
  ].filter((doubt) => typeof doubt === "string");
}

function headerDoubt({ rows, sep, titles }: Table): string | undefined {
  const [header, ...body] = rows;
  if (/^\[?\s*\{\s*"/.test(header.fields[0])) return " is read as CSV, but looks like JSON. If it is, read it as json.";
  const width = body[0]?.fields.length;
  if (
    sep !== "\n" &&
    body.length > 1 &&
    width !== header.fields.length &&
    body.every((row) => row.fields.length === width)
  ) {
    return `: its first rows have ${width} fields, and its header ${header.fields.length}. To read them without the header, pass { header: false, skipRows: ${titles + 1} }.`;
  }
  return looksLikeData(rows)
    ? ": the first row is taken as the header, but looks like data. If it is, pass { header: false }."
    : undefined;
}

function titleDoubt({ rows, text, start }: Table): string | undefined {
  const index = rows[0].fields.length === 1 ? belowRemarks(rows) : Number(hasSecondHeader(rows));
  if (index < 1) return undefined;
  const lines = countLines(text.slice(0, rows[index].end - start)) - 1;
  return `: the header may be ${quoted(rows[index].fields.join(" "))}, with titles above it. If it is, pass { skipRows: ${lines} }.`;
}

/** In one column of text, only a lone gap or lines of `#` tell a title from a name. */
function belowRemarks(rows: readonly Row[]): number {
  const gaps = [...rows.keys()].filter((index) => index > 0 && rows[index].followsGap);
  if (gaps.length === 1 && gaps[0] <= 3 && rows[0].fields[0].includes(" ")) return gaps[0];
  const index = rows.findIndex(({ fields }) => !fields[0].startsWith("#"));
  return rows[0].fields[0].startsWith("# ") ? index : 0;
}

function hasSecondHeader([, second, ...body]: readonly Row[]): boolean {
  if (body.length < 2 || second.fields.some((field) => !/^\p{L}/u.test(field) || looksLikeValue(field))) return false;
  return second.fields.some((_, column) => body.every(({ fields }) => looksLikeValue(fields[column] ?? "")));
}

function spaceDoubt({ rows, text, start, sep }: Table): string | undefined {
  if (rows.length < 2 || rows[0].fields.length < 2 || sep === "\n") return undefined;
  const [, ...fields] = text
    .slice(rows[0].start - start)
    .replace(/"[^"]*"/g, '"')
    .split(sep);
  const spaced = fields.filter((field) => field.startsWith(" ")).length;
  if (2 * spaced <= fields.length || fields.some((field) => !/^[ "]/.test(field))) return undefined;
  const option = spaced === fields.length ? `sep: ${JSON.stringify(`${sep} `)}` : "ignoreLeadingWhiteSpace: true";
  return ` has a space after each separator, which text keeps. To drop it, pass { ${option} }.`;
}

function separatorDoubt({ rows }: Table): string | undefined {
  if (rows.length < 2 || rows.some(({ fields }) => fields.length > 1)) return undefined;
  const sep = [...LIST_SEPARATORS, ...RARE_SEPARATORS].find((candidate) => {
    // Above a list, the header may have been a title.
    const lines = rows.slice(Number(LIST_SEPARATORS.includes(candidate)));
    const [names, ...body] = lines.map(({ fields }) => fields[0].split(candidate));
    const isTable = names.length > 1 && body.length > 0 && body.every(({ length }) => length === names.length);
    return isTable && (candidate !== " " || body.every((fields) => fields.some(looksLikeValue)));
  });
  return sep && ` is read as one column. If it has more, pass { sep: ${JSON.stringify(sep)} }.`;
}
