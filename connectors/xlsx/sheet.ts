// One worksheet's cells as tab-separated text.
import {
  encodeUtf8,
  type InputFile,
  MillraceError,
  messageOf,
  type OpenContext,
  quoted,
  readRange,
  suggest,
} from "millrace/connector";
import type { XlsxReadOptions } from "./options.js";

type Cell = string | number | boolean | Date | null;
type Options = Pick<XlsxReadOptions, "sheet" | "decimal" | "keepEmptyRows" | "maxWorkbookSize">;

const DEFAULT_WORKBOOK_SIZE = 50 << 20;
/** A sheet's name cannot hold a slash. */
const NO_SHEET = "/";
const ROWS_AT_ONCE = 1000;
/** Spreadsheets count days from here, so a time of day alone falls on this day or the next. */
const DAY_ZERO = /^1899-12-3[01]T/;

export async function* sheetAsText(
  file: InputFile,
  options: Options,
  context: OpenContext,
): AsyncGenerator<Uint8Array> {
  const rows = await readRows(file, options, context);
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const columns = Array.from({ length: width }, (_, index) => index)
    .filter((index) => rows.some((row) => !isBlank(row[index])))
    .map((index) => ({ index, print: cellPrinter(rows, index, options) }));
  function line(row: readonly Cell[]): string {
    if (!options.keepEmptyRows && row.every(isBlank)) return "\n";
    return `${columns.map(({ index, print }) => print(row[index] ?? null)).join("\t")}\n`;
  }
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    yield encodeUtf8(
      rows
        .slice(start, start + ROWS_AT_ONCE)
        .map(line)
        .join(""),
    );
  }
}

function isBlank(cell: Cell | undefined): boolean {
  return (cell ?? "") === "";
}

async function readRows(file: InputFile, options: Options, context: OpenContext): Promise<Cell[][]> {
  const { name } = file;
  const { sheet = 1, maxWorkbookSize = DEFAULT_WORKBOOK_SIZE } = options;
  if (file.size > maxWorkbookSize) {
    const reason = `${name} is larger than the limit of ${maxWorkbookSize} bytes for a workbook.`;
    const hint =
      "A workbook is read whole, into many times its size in memory. Save it as CSV, or raise maxWorkbookSize.";
    throw new MillraceError("FILE_TOO_LARGE", reason, { file: name, hint });
  }
  const { readSheet } = await import("read-excel-file/node");
  const bytes = Buffer.from((await readRange(file, 0, file.size)).buffer);
  try {
    // The library gives the sheets' names, without reading them all, only when it is asked for one that is not there.
    const sheets: string[] = await readSheet(bytes, NO_SHEET).catch((error) => error.sheets ?? Promise.reject(error));
    const found = sheets.includes(String(sheet)) && typeof sheet === "string" ? sheet : sheets[Number(sheet) - 1];
    if (found === undefined) {
      const hint = suggest(String(sheet), sheets);
      throw new MillraceError("SHEET_NOT_FOUND", `${name} has no sheet ${quoted(String(sheet))}.`, {
        file: name,
        hint,
      });
    }
    if (options.sheet === undefined && sheets.length > 1) {
      context.note(
        `${name}: read the first of its sheets, ${sheets.map(quoted).join(", ")}. To read another, give sheet.`,
      );
    }
    return (await readSheet(bytes, found, { trim: false })) as Cell[][];
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    const reason = file.size === 0 ? "it is empty." : messageOf(cause);
    throw new MillraceError("MALFORMED_FILE", `${name} cannot be read as a workbook: ${reason}`, {
      file: name,
      hint: "Check that it is whole. If it is an old .xls file or has a password, save it again as .xlsx with none.",
      cause,
    });
  }
}

function cellPrinter(rows: readonly Cell[][], column: number, { decimal = "." }: Options): (cell: Cell) => string {
  const first = rows.findIndex((row) => typeof row[column] === "number");
  const holdsOnlyNumbers = rows.every(
    (row, at) => at < first || typeof row[column] === "number" || isBlank(row[column]),
  );
  return (cell) => {
    if (typeof cell === "string") return cell === "" ? "" : `"${cell.replaceAll('"', '""')}"`;
    if (cell instanceof Date) return printMoment(cell);
    if (typeof cell !== "number") return String(cell ?? "");
    // With three decimals, the point could be taken for a mark between thousands.
    return (holdsOnlyNumbers && /\.\d{3}$/.test(String(cell)) ? `${cell}0` : String(cell)).replace(".", decimal);
  };
}

/** A workbook's times have no zone. */
function printMoment(moment: Date): string {
  if (Number.isNaN(moment.getTime())) return "#VALUE!";
  // A time is stored as a fraction of a day, and the library rounds its milliseconds down.
  const text = new Date(moment.getTime() + (moment.getUTCMilliseconds() === 999 ? 1 : 0))
    .toISOString()
    .replace(/(\.000)?Z$/, "");
  return DAY_ZERO.test(text) ? text.replace(DAY_ZERO, "") : text.replace(/T00:00:00$/, "");
}
