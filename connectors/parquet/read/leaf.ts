// What a primitive column's annotations mean, and its stored values as a vector of that type.
import { type DataType, type DecimalType, MillraceError, types, type Vector, vectorOf } from "millrace/connector";
import {
  type Arena,
  addExact,
  type Exact,
  floorDivideExact,
  HEAP,
  layoutOf,
  MAX_PRECISION,
  makeVector,
  microsFromDays,
  readInt64,
  writeInt64,
} from "millrace/connector/columns";
import {
  halfToDouble,
  integerType,
  isValidText,
  resizeWords,
  ticksToMicros,
  ticksToTimes,
} from "millrace/connector/files";
import { damaged, viewOf } from "../bytes.js";
import { CONVERTED, type LogicalType, PHYSICAL, type SchemaElement } from "../metadata.js";

/** What to do with stored values besides resizing them. */
type Reading =
  "plain" | "unsigned" | "ticks" | "clock" | "int96" | "bigEndian" | "half" | "uuid" | "interval" | "refused";

export interface Meaning {
  readonly type: DataType;
  readonly reading: Reading;
  readonly ticksPerSecond?: number;
}

export interface Leaf extends Meaning {
  /** Its position among a row group's columns. */
  readonly index: number;
  readonly physical: number;
  /** The bytes of a stored value, or 0 when they vary. A boolean is unpacked to a word. */
  readonly width: number;
  readonly maxDefinition: number;
  readonly maxRepetition: number;
  /** Set when days before 1582 are of the Julian calendar. */
  readonly julian: boolean;
}

/** Values as they are stored, back to back. Those of varying length have offsets. */
export interface Stored {
  readonly count: number;
  readonly bytes: Uint8Array;
  readonly offsets?: Int32Array;
}

const WIDTHS = [4, 4, 8, 12, 4, 8, 0];
const BARE_TYPES = [types.boolean, types.int, types.bigint, types.timestamp, types.float, types.double];
const JULIAN_DAY_OF_1970 = 2_440_588;
/** 1582-10-15. */
const FIRST_GREGORIAN_DAY = -141_427;

export function widthOf({ physical = -1, length = 0 }: SchemaElement): number {
  return (
    (physical === PHYSICAL.fixed && length > 0 ? length : WIDTHS[physical]) ?? damaged("a column has no valid type")
  );
}

function fromConverted({ converted = -1, precision = 0, scale = 0 }: SchemaElement): LogicalType {
  if (converted >= CONVERTED.uint8 && converted < CONVERTED.json) {
    return { integer: { bits: 8 << ((converted - CONVERTED.uint8) % 4), signed: converted >= CONVERTED.int8 } };
  }
  const [millis, micros] = [{ millis: {} }, { micros: {} }].map((unit) => ({ isUtc: true, unit }));
  const equivalents: Record<number, LogicalType> = {
    [CONVERTED.utf8]: { string: {} },
    [CONVERTED.enum]: { string: {} },
    [CONVERTED.json]: { string: {} },
    [CONVERTED.decimal]: { decimal: { precision, scale } },
    [CONVERTED.date]: { date: {} },
    [CONVERTED.timeMillis]: { time: millis },
    [CONVERTED.timeMicros]: { time: micros },
    [CONVERTED.timestampMillis]: { timestamp: millis },
    [CONVERTED.timestampMicros]: { timestamp: micros },
  };
  return equivalents[converted] ?? {};
}

/** An annotation that is unknown, or that does not suit the stored type, is ignored, as the format asks. */
export function meaningOf(element: SchemaElement): Meaning {
  const { physical = -1, length } = element;
  const logical = {
    ...(element.logical && Object.keys(element.logical).length > 0 ? element.logical : fromConverted(element)),
  };
  const isInteger = physical === PHYSICAL.int32 || physical === PHYSICAL.int64;
  const isBytes = physical >= PHYSICAL.bytes;
  const isFixed = (size: number): boolean => physical === PHYSICAL.fixed && length === size;
  if (logical.null) return { type: types.void, reading: "plain" };
  if (logical.decimal && (isInteger || isBytes)) {
    const { precision, scale } = logical.decimal;
    const fits = precision >= 1 && precision <= MAX_PRECISION && scale >= 0 && scale <= precision;
    if (!fits) return { type: types.binary, reading: "refused" };
    return { type: types.decimal(precision, scale), reading: isBytes ? "bigEndian" : "plain" };
  }
  if (isInteger) return integerMeaning(logical, physical === PHYSICAL.int64);
  if (!isBytes) return { type: BARE_TYPES[physical], reading: physical === PHYSICAL.int96 ? "int96" : "plain" };
  if (logical.uuid && isFixed(16)) return { type: types.string, reading: "uuid" };
  if (logical.float16 && isFixed(2)) return { type: types.float, reading: "half" };
  if (element.converted === CONVERTED.interval && isFixed(12)) return { type: types.interval, reading: "interval" };
  return { type: logical.string || logical.enum || logical.json ? types.string : types.binary, reading: "plain" };
}

function integerMeaning({ integer, date, time, timestamp }: LogicalType, isLong: boolean): Meaning {
  const unit = (time ?? timestamp)?.unit;
  const ticksPerSecond = unit?.millis ? 1e3 : unit?.micros ? 1e6 : unit?.nanos && 1e9;
  if (time && ticksPerSecond) return { type: types.time(), reading: "clock", ticksPerSecond };
  if (timestamp && ticksPerSecond && isLong) {
    return { type: timestamp.isUtc ? types.timestamp : types.timestamp_ntz, reading: "ticks", ticksPerSecond };
  }
  if (date && !isLong) return { type: types.date, reading: "plain" };
  const bits = isLong ? 64 : integer?.bits === 8 || integer?.bits === 16 ? integer.bits : 32;
  const signed = integer?.signed ?? true;
  return { type: integerType(bits, signed), reading: signed ? "plain" : "unsigned" };
}

/** The same bytes at an address that any typed array can start at. */
function aligned(bytes: Uint8Array, arena: Arena): Uint8Array {
  if (bytes.byteOffset % 8 === 0) return bytes;
  const copy = arena.bytes(bytes.length);
  copy.set(bytes);
  return copy;
}

function wordsOf(bytes: Uint8Array): Int32Array {
  const { buffer, byteOffset, length } = bytes;
  return new Int32Array(buffer, byteOffset, length >> 2);
}

/** The vector has no nulls, unless its type is void. `onCut` is called when digits finer than microseconds are lost. */
export function toVector(leaf: Leaf, stored: Stored, onCut?: () => void, arena = HEAP): Vector {
  const vector = converted(leaf, stored, onCut, arena);
  if (leaf.julian) checkGregorian(vector);
  if (leaf.type.kind !== "string" || isValidText(vector)) return vector;
  throw new MillraceError("MALFORMED_FILE", "a text value is not valid UTF-8.", {
    hint: "To get its bytes, give a schema in which the column is binary.",
  });
}

function converted(leaf: Leaf, stored: Stored, onCut: (() => void) | undefined, arena: Arena): Vector {
  const { type, width, ticksPerSecond = 1e6 } = leaf;
  const { count, bytes } = stored;
  function integers(words: number): Vector {
    const own = wordsOf(aligned(bytes, arena));
    const room = (length: number): Int32Array => arena.ints(length);
    return makeVector(type, count, {
      words: resizeWords(own, count, width / 4, words, leaf.reading !== "unsigned", room),
    });
  }
  const each = <T>(value: (at: number) => T): T[] => Array.from({ length: count }, (_, row) => value(row * width));
  const view = viewOf(bytes);
  switch (leaf.reading) {
    case "ticks":
      return ticksToMicros(integers(2), ticksPerSecond, onCut);
    case "clock":
      return ticksToTimes(integers(2), ticksPerSecond, onCut);
    case "int96":
      return makeVector(type, count, { words: fromInt96(wordsOf(aligned(bytes, arena)), count, onCut) });
    case "bigEndian":
      return makeVector(type, count, { words: fromBigEndian(stored, width, type as DecimalType) });
    case "half":
      return makeVector(type, count, {
        doubles: Float64Array.from(each((at) => halfToDouble(view.getUint16(at, true)))),
      });
    case "uuid":
      return vectorOf(
        type,
        each((at) => uuidText(bytes.subarray(at, at + 16))),
      );
    case "interval":
      return vectorOf(
        type,
        each((at) => [view.getInt32(at, true), view.getInt32(at + 4, true), 1000 * view.getUint32(at + 8, true)]),
      );
    case "refused":
      throw new MillraceError("UNSUPPORTED_PARQUET", `a decimal must have 1 to ${MAX_PRECISION} digits.`, {
        hint: "Select the other columns, or write this one again as text or with fewer digits.",
      });
  }
  if (type.kind === "void")
    return vectorOf(
      type,
      each(() => null),
    );
  const layout = layoutOf(type);
  if (layout === "bytes")
    return makeVector(type, count, { bytes, offsets: stored.offsets ?? evenOffsets(count, width) });
  if (layout !== "float64") return integers(layout === "int32" ? 1 : layout === "int64" ? 2 : 4);
  const { buffer, byteOffset } = aligned(bytes, arena);
  const doubles =
    width === 8
      ? new Float64Array(buffer, byteOffset, count)
      : new Float64Array(new Float32Array(buffer, byteOffset, count));
  return makeVector(type, count, { doubles });
}

function evenOffsets(count: number, width: number): Int32Array {
  return new Int32Array(count + 1).map((_, row) => row * width);
}

function uuidText(bytes: Uint8Array): string {
  return Buffer.from(bytes)
    .toString("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Nanoseconds of the day in two words, then a Julian day number. */
function fromInt96(stored: Int32Array, count: number, onCut?: () => void): Int32Array {
  const words = new Int32Array(2 * count);
  let cut = false;
  for (let row = 0; row < count; row++) {
    const nanos = stored[3 * row + 1] * 2 ** 32 + (stored[3 * row] >>> 0);
    const micros = Math.floor(nanos / 1000);
    cut ||= micros * 1000 !== nanos;
    writeInt64(words, row, addExact(microsFromDays(stored[3 * row + 2] - JULIAN_DAY_OF_1970), micros));
  }
  if (cut) onCut?.();
  return words;
}

/** Two's complement, the highest byte first, of any length. Bytes beyond our width only repeat the sign. */
function fromBigEndian({ count, bytes, offsets }: Stored, width: number, type: DecimalType): Int32Array {
  const size = layoutOf(type) === "int64" ? 8 : 16;
  const result = new Uint8Array(count * size);
  for (let row = 0; row < count; row++) {
    const end = offsets ? offsets[row + 1] : (row + 1) * width;
    const length = offsets ? end - offsets[row] : width;
    const sign = length > 0 && bytes[end - length] >= 0x80 ? 0xff : 0;
    for (let i = 0; i < size; i++) result[row * size + i] = i < length ? bytes[end - 1 - i] : sign;
    for (let i = size; i < length; i++)
      if (bytes[end - 1 - i] !== sign) damaged("a decimal has more digits than its type");
  }
  return new Int32Array(result.buffer);
}

function checkGregorian({ type, words, length }: Vector): void {
  const dayOf = (row: number): Exact =>
    type.kind === "date" ? words[row] : floorDivideExact(readInt64(words, row), microsFromDays(1));
  for (let row = 0; row < length; row++) {
    if (dayOf(row) >= FIRST_GREGORIAN_DAY) continue;
    throw new MillraceError(
      "UNSUPPORTED_PARQUET",
      "it has a day before 1582-10-15 in the Julian calendar that Spark used to write.",
      {
        hint: "Write it again with Spark 3.1 or later, with spark.sql.parquet.datetimeRebaseModeInWrite and int96RebaseModeInWrite set to CORRECTED.",
      },
    );
  }
}
