// How values are spelt in the files of text that we write: so that our readers and other tools get them back unchanged.
import { formatDate, formatDateTime } from "../../columns/calendar.js";
import { formatDecimal } from "../../columns/decimal.js";
import type { Exact } from "../../columns/exact.js";
import { shortestFloat } from "../../columns/float.js";
import { type JsonOptions, jsonWriter } from "../../columns/json-text.js";
import { type DataType, isIntegral, isNested, isNumeric, types } from "../../columns/types.js";
import { type Value, valueAt } from "../../columns/value.js";
import { layoutOf, type Vector } from "../../columns/vector.js";
import { zoneOf } from "../../columns/zone.js";
import type { Settings } from "../../plan/settings.js";
import { compileDatePattern, converter } from "../conversions.js";
import type { ByteWriter } from "../files/byte-writer.js";
import type { SpellingOptions } from "./options.js";
import { invalidOption } from "./rules.js";

export interface Spelling extends SpellingOptions {
  /** Leaves out the fields of a struct that are null. */
  readonly ignoreNullFields?: boolean;
  readonly quoteLargeNumbers?: boolean;
}

/** Both take a value that is not null. */
export interface Printer {
  readonly text: (value: Value) => string;
  readonly json: (value: Value) => string;
}

/** Writes a row's value, which is not null. */
export type CellWriter = (vector: Vector, row: number, out: ByteWriter) => void;

export function lineEnd(lineSep = "\n"): string {
  if (lineSep === "\n" || lineSep === "\r\n") return lineSep;
  throw invalidOption("lineSep", lineSep, '"\\n" or "\\r\\n"');
}

export function valuePrinter(type: DataType, spelling: Spelling, settings: Settings): Printer {
  if (isNested(type)) {
    const options: JsonOptions = {
      omitNullFields: spelling.ignoreNullFields,
      override: (inner) => (isNested(inner) ? undefined : valuePrinter(inner, spelling, settings).json),
      keyText: (key) => valuePrinter(key, spelling, settings).text,
    };
    const json = jsonWriter(type, options);
    return { text: json, json };
  }
  const text = flatPrinter(type, spelling, settings) as Printer["text"];
  if (spelling.quoteLargeNumbers && (type.kind === "bigint" || type.kind === "decimal"))
    return { text, json: jsonWriter(type) };
  const isBare = isNumeric(type) || type.kind === "boolean";
  // JSON has no word for NaN and the infinities.
  const fitsBare = (value: Value): boolean => isBare && (typeof value !== "number" || Number.isFinite(value));
  return { text, json: (value) => (fitsBare(value) ? text(value) : JSON.stringify(text(value))) };
}

function flatPrinter(type: DataType, spelling: Spelling, settings: Settings): (value: never) => string {
  const { dateFormat, timestampFormat } = spelling;
  switch (type.kind) {
    case "float":
      return (value: number) => printDouble(shortestFloat(value));
    case "double":
      return printDouble;
    case "decimal":
      return (value: Exact) => formatDecimal(value, type.scale);
    case "binary":
      return (value: Uint8Array) => Buffer.from(value).toString("base64");
    case "date":
      return remembering(dateFormat === undefined ? formatDate : compileDatePattern(dateFormat).formatDate);
    case "timestamp":
    case "timestamp_ntz": {
      const zone = type.kind === "timestamp" ? zoneOf(settings.timeZone) : undefined;
      const pattern = timestampFormat === undefined ? undefined : compileDatePattern(timestampFormat);
      return (micros: Exact) => pattern?.format(micros, zone) ?? formatDateTime(micros) + (zone ? "Z" : "");
    }
    default:
      return isIntegral(type) ? String : (converter(type, types.string, settings) as Printer["text"]);
  }
}

/** A whole double keeps a point, so that it is read as a double again. */
function printDouble(value: number): string {
  if (!Number.isInteger(value)) return String(value);
  if (Math.abs(value) >= 1e15) return value.toExponential();
  return Object.is(value, -0) ? "-0.0" : `${value}.0`;
}

/** A column has few different days. */
function remembering(print: (days: number) => string): (days: number) => string {
  const known = new Map<number, string>();
  return (days) => {
    let text = known.get(days);
    if (text === undefined) {
      if (known.size === 1 << 16) known.clear();
      text = print(days);
      known.set(days, text);
    }
    return text;
  };
}

/** Writes what `print` gives. Small whole numbers, which every spelling agrees on, go without a string. */
export function plainWriter(type: DataType, print: (value: Value) => string): CellWriter {
  const slowly: CellWriter = (vector, row, out) => out.text(print(valueAt(vector, row)));
  if (!isIntegral(type)) return slowly;
  const width = layoutOf(type) === "int64" ? 2 : 1;
  return (vector, row, out) => {
    let rest = vector.words[width * row];
    if (rest < 0 || (width === 2 && vector.words[2 * row + 1] !== 0)) return slowly(vector, row, out);
    let digits = 1;
    for (let bound = 10; bound <= rest; bound *= 10) digits++;
    out.reserve(digits);
    for (let at = out.length + digits - 1; at >= out.length; at--, rest = (rest / 10) | 0) {
      out.bytes[at] = 48 + (rest % 10);
    }
    out.length += digits;
  };
}
