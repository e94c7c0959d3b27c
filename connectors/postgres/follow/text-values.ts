// Reads values in Postgres's text forms, to the same results as read/decode.ts gives for their binary forms. A slot sends
// either form for all of its columns, and only text serves the types that have none in the engine.
import {
  type DataType,
  type DecimalType,
  type Settings,
  typeName,
  types,
  type Value,
  type Vector,
} from "millrace/connector";
import { allValid, converter, readTimeOfDay, setNull, VectorBuilder } from "millrace/connector/columns";
import { cannotHold, infinite, vectorFrom } from "../read/decode.js";
import { infinityOf, isDigit, readTime } from "../read/time-text.js";

type Reader = (bytes: Buffer, start: number, end: number) => Value;

const [MINUS, DOT, ZERO] = Buffer.from("-.0");

/** Up to this many digits, a double is exact. */
const EXACT_DIGITS = 15;
/** Microseconds since 1970 no longer fit 64 bits from here on. */
const TOO_LATE = 2n ** 63n;

/** The digits as one whole number, or NaN unless the text is a plain number with this many decimals. */
function unscaled(bytes: Buffer, start: number, end: number, scale: number): number {
  if (end - start > EXACT_DIGITS || (scale > 0 && (end - scale <= start || bytes[end - scale - 1] !== DOT)))
    return Number.NaN;
  const point = scale > 0 ? end - scale - 1 : -1;
  let value = 0;
  for (let at = bytes[start] === MINUS ? start + 1 : start; at < end; at++) {
    if (at === point) continue;
    if (!isDigit(bytes[at])) return Number.NaN;
    value = 10 * value + bytes[at] - ZERO;
  }
  return bytes[start] === MINUS ? 0 - value : value;
}

function exactReader(type: DataType, name: string, settings: Settings): Reader {
  const cast = converter(types.string, type, settings, true);
  const { scale = 0 } = type as DecimalType;
  return (bytes, start, end) => {
    const quick = unscaled(bytes, start, end, scale);
    if (!Number.isNaN(quick)) return quick;
    const text = bytes.toString("latin1", start, end);
    const value = cast(text);
    if (value !== null) return value;
    if (!/\d/.test(text)) throw cannotHold(name, `${text}, which no decimal can`, "$::float8");
    throw cannotHold(name, `a number with more digits before the point than ${typeName(type)} has`, "$::text");
  };
}

function timeReader(name: string, isDate: boolean): Reader {
  return (bytes, start, end) => {
    if (infinityOf(bytes, start) !== 0) throw infinite(name, infinityOf(bytes, start));
    const time = readTime(bytes, start, end, isDate);
    if (typeof time === "bigint" && time >= TOO_LATE)
      throw cannotHold(name, "a timestamp past the year 294247", "$::text");
    return time;
  };
}

function arrayReader(element: Reader, name: string): Reader {
  return (bytes, start, end) => {
    // Bounds come first where they do not start at 1.
    const text = bytes.toString("utf8", bytes.indexOf("{", start), end);
    const dimensions = text.search(/[^{]/);
    if (dimensions > 1) throw cannotHold(name, `an array of ${dimensions} dimensions`, "to_jsonb($)");
    const values: Value[] = [];
    for (let at = 1; at < text.length - 1; ) {
      const isQuoted = text[at] === '"';
      let stop = at + 1;
      if (isQuoted) while (text[stop] !== '"') stop += text[stop] === "\\" ? 2 : 1;
      else while (text[stop] !== "," && text[stop] !== "}") stop++;
      const own = isQuoted ? text.slice(at + 1, stop).replace(/\\(.)/gs, "$1") : text.slice(at, stop);
      const ownBytes = Buffer.from(own);
      values.push(!isQuoted && own === "NULL" ? null : element(ownBytes, 0, ownBytes.length));
      at = stop + (isQuoted ? 2 : 1);
    }
    return values;
  };
}

function readerOf(type: DataType, name: string, settings: Settings): Reader {
  switch (type.kind) {
    case "boolean":
      return (bytes, start) => bytes[start] === 0x74;
    case "float":
      return (bytes, start, end) => Math.fround(Number(bytes.toString("latin1", start, end)));
    case "double":
      return (bytes, start, end) => Number(bytes.toString("latin1", start, end));
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return timeReader(name, type.kind === "date");
    case "time":
      return (bytes, start, end) => readTimeOfDay(bytes.toString("latin1", start, end), type.precision) ?? null;
    case "string":
      return (bytes, start, end) => bytes.toString("utf8", start, end);
    case "binary":
      return (bytes, start, end) => Buffer.from(bytes.toString("latin1", start + 2, end), "hex");
    case "array":
      return arrayReader(readerOf(type.element, name, settings), name);
    default:
      return exactReader(type, name, settings);
  }
}

/** Where one column's values lie in some bytes. A size below 0 is a null. */
export interface Spans {
  readonly starts: Int32Array;
  readonly sizes: Int32Array;
}

export function vectorOfText(
  bytes: Buffer,
  { starts, sizes }: Spans,
  type: DataType,
  name: string,
  settings: Settings,
): Vector {
  if (type.kind === "string") {
    const validity = sizes.some((size) => size < 0) ? allValid(sizes.length) : null;
    for (let row = 0; validity && row < sizes.length; row++) if (sizes[row] < 0) setNull(validity, row);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return vectorFrom(
      { view, name, starts, sizes: validity ? sizes.map((size) => Math.max(size, 0)) : sizes, validity },
      type,
    );
  }
  const [read, builder] = [readerOf(type, name, settings), new VectorBuilder(type, sizes.length)];
  for (let row = 0; row < sizes.length; row++)
    builder.push(sizes[row] < 0 ? null : read(bytes, starts[row], starts[row] + sizes[row]));
  return builder.finish();
}
