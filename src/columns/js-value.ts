// Values as users' rows hold them, and back.
import { MillraceError } from "../errors/error.js";
import { quoted, suggest } from "../errors/suggest.js";
import {
  daysFromCivil,
  daysOfMicros,
  formatDate,
  isValidDate,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  microsFromDays,
  timeOfMicros,
} from "./calendar.js";
import { fitsPrecision, formatDecimal, parseDecimal } from "./decimal.js";
import { addExact, type Exact, fitsInt64, floorDivideExact, multiplyExact, subtractExact, toExact } from "./exact.js";
import { isList, isRecord, propertyOf, showJs } from "./js-type.js";
import { type DataType, type DecimalType, type Field, typeName, types } from "./types.js";
import type { Value } from "./value.js";

export { typeOfJs } from "./js-type.js";

/** An interval of any kind. */
export interface Interval {
  months: number;
  days: number;
  microseconds: number;
}

type ToJs = (value: Value) => unknown;
type FromJs = (js: unknown) => Value;

/** The microseconds that a `Date` of ours stands for, when they are not whole milliseconds. */
const exactTimes = new WeakMap<Date, Exact>();

export function toJs(type: DataType, settings: { readonly bigints: boolean }): ToJs {
  const convert = presentToJs(type, settings);
  return convert ? (value) => (value === null ? null : convert(value)) : (value) => value;
}

/** For values that are not null. Gives nothing for a type that rows hold as the engine does. */
export function presentToJs(type: DataType, settings: { readonly bigints: boolean }): ToJs | undefined {
  switch (type.kind) {
    case "bigint":
      return settings.bigints ? (value) => BigInt(value as Exact) : safeNumber;
    case "decimal":
      return (value) => formatDecimal(value as Exact, type.scale);
    case "date":
      return (value) => formatDate(value as number);
    case "timestamp":
    case "timestamp_ntz":
      return (value) => dateOf(value as Exact);
    case "yearMonth":
      return (value) => interval([value, 0, 0]);
    case "dayTime":
      return (value) => dayTimeInterval(value as Exact);
    case "interval":
      return (value) => interval(value as Value[]);
    case "array": {
      const element = toJs(type.element, settings);
      return (value) => (value as Value[]).map(element);
    }
    case "map": {
      const [key, item] = [toJs(type.key, settings), toJs(type.value, settings)];
      return (value) => new Map((value as Value[][]).map((entry) => [key(entry[0]), item(entry[1])]));
    }
    case "struct": {
      const parts = type.fields.map((field) => toJs(field.type, settings));
      return (value) => Object.fromEntries(type.fields.map(({ name }, i) => [name, parts[i]((value as Value[])[i])]));
    }
    default:
      return undefined;
  }
}

function safeNumber(value: Value): Value {
  if (typeof value === "number") return value;
  throw new MillraceError(
    "UNSAFE_INTEGER",
    `The bigint ${value} is past 2^53, where a JavaScript number loses digits.`,
    {
      hint: "Pass { bigints: true } to the session or the action to get bigints, or cast the column to string.",
    },
  );
}

function dateOf(micros: Exact): Date {
  const millis = Number(floorDivideExact(micros, 1000));
  const date = new Date(millis);
  if (Number.isNaN(date.getTime())) {
    throw new MillraceError("DATETIME_OVERFLOW", "A timestamp lies beyond the years that a JavaScript Date holds.", {
      hint: "Cast the column to string.",
    });
  }
  if (multiplyExact(millis, 1000) !== micros) exactTimes.set(date, micros);
  return date;
}

function microsOf(date: Date): Exact | undefined {
  const millis = date.getTime();
  if (Number.isNaN(millis)) return undefined;
  const exact = exactTimes.get(date);
  // A Date can be changed after we made it.
  return exact !== undefined && floorDivideExact(exact, 1000) === millis ? exact : multiplyExact(millis, 1000);
}

function interval([months, days, microseconds]: readonly Value[]): Interval {
  return { months: Number(months), days: Number(days), microseconds: Number(microseconds) };
}

function dayTimeInterval(micros: Exact): Interval {
  const sign = micros < 0 ? -1 : 1;
  const size = multiplyExact(micros, sign);
  return interval([0, multiplyExact(daysOfMicros(size), sign), multiplyExact(timeOfMicros(size), sign)]);
}

/** `undefined` is null. What the type cannot hold is the error INVALID_VALUE: nothing is cut short or wrapped round. */
export function fromJs(type: DataType): FromJs {
  const convert = presentFromJs(type);
  return (js) => {
    if (js === null || js === undefined) return null;
    const value = convert(js);
    if (value !== undefined) return value;
    throw new MillraceError("INVALID_VALUE", `${showJs(js)} does not fit the type ${typeName(type)}.`);
  };
}

const INTEGER_LIMITS = { tinyint: 2 ** 7, smallint: 2 ** 15, int: 2 ** 31 };

function presentFromJs(type: DataType): (js: unknown) => Value | undefined {
  switch (type.kind) {
    case "void":
      return () => undefined;
    case "boolean":
      return (js) => (typeof js === "boolean" ? js : undefined);
    case "tinyint":
    case "smallint":
    case "int": {
      const limit = INTEGER_LIMITS[type.kind];
      return (js) => {
        const value = wholeNumber(js);
        return value !== undefined && value >= -limit && value < limit ? value : undefined;
      };
    }
    case "bigint":
      return wholeNumber;
    case "float":
      return (js) => (typeof js === "number" ? Math.fround(js) : undefined);
    case "double":
      return (js) => (typeof js === "number" || typeof js === "bigint" ? Number(js) : undefined);
    case "decimal":
      return (js) => decimalFrom(js, type);
    case "string":
      return (js) => (typeof js === "string" ? js : undefined);
    case "binary":
      return (js) => (js instanceof Uint8Array ? new Uint8Array(js.buffer, js.byteOffset, js.length) : undefined);
    case "date":
      return (js) => {
        const micros = timestampFrom(js);
        return micros === undefined ? undefined : daysOfMicros(micros);
      };
    case "timestamp":
    case "timestamp_ntz":
      return timestampFrom;
    case "yearMonth":
    case "dayTime":
    case "interval":
      return (js) => intervalFrom(js, type.kind);
    case "array": {
      const element = fromJs(type.element);
      return (js) => (isList(js) ? Array.from(js, (item) => element(item)) : undefined);
    }
    case "map":
      return mapFrom(fromJs(type.key), fromJs(type.value));
    case "struct":
      return structFrom(type.fields);
  }
}

function wholeNumber(js: unknown): Exact | undefined {
  // Adding 0 turns -0 into 0.
  if (typeof js === "number") return Number.isSafeInteger(js) ? js + 0 : undefined;
  const big = typeof js === "string" && /^-?\d{1,19}$/.test(js) ? BigInt(js) : js;
  return typeof big === "bigint" && fitsInt64(big) ? toExact(big) : undefined;
}

function decimalFrom(js: unknown, { precision, scale }: DecimalType): Exact | undefined {
  if (typeof js !== "string" && typeof js !== "number" && typeof js !== "bigint") return undefined;
  const unscaled = parseDecimal(String(js), scale);
  return unscaled !== undefined && fitsPrecision(unscaled, precision) ? unscaled : undefined;
}

const ISO_TIME =
  /^([+-]?\d{4,6})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(?:Z|([+-])(\d\d):?(\d\d)?)?)?$/;

/** A `Date`, or ISO text, which is in UTC unless it has an offset. */
function timestampFrom(js: unknown): Exact | undefined {
  if (js instanceof Date) return microsOf(js);
  const match = typeof js === "string" && ISO_TIME.exec(js);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, , , zoneHour, zoneMinute] = match.map((part) => Number(part ?? 0));
  if (!isValidDate(year, month, day)) return undefined;
  const fraction = Number((match[7] ?? "").padEnd(6, "0").slice(0, 6));
  const offset = (match[8] === "-" ? -60 : 60) * (zoneHour * 60 + zoneMinute) * MICROS_PER_SECOND;
  const time = (hour * 3600 + minute * 60 + second) * MICROS_PER_SECOND + fraction;
  return subtractExact(microsFromDays(daysFromCivil(year, month, day), time), offset);
}

function intervalFrom(js: unknown, kind: DataType["kind"]): Value | undefined {
  if (!isRecord(js)) return undefined;
  const { months = 0, days = 0, microseconds = 0, ...others } = js;
  if (Object.keys(others).length > 0) return undefined;
  const parts = [fromJs(types.int)(months), fromJs(types.int)(days), fromJs(types.bigint)(microseconds)] as Exact[];
  if (kind === "interval") return parts;
  if (kind === "yearMonth") return days === 0 && microseconds === 0 ? parts[0] : undefined;
  return months === 0 ? addExact(multiplyExact(parts[1], MICROS_PER_DAY), parts[2]) : undefined;
}

function mapFrom(key: FromJs, value: FromJs): (js: unknown) => Value | undefined {
  return (js) => {
    const entries = js instanceof Map ? [...js] : isRecord(js) ? Object.entries(js) : undefined;
    if (entries?.some(([name]) => name === null || name === undefined)) return undefined;
    return entries?.map((entry) => [key(entry[0]), value(entry[1])]);
  };
}

function structFrom(fields: readonly Field[]): (js: unknown) => Value | undefined {
  const parts = fields.map((field) => fromJs(field.type));
  const names = fields.map((field) => field.name);
  return (js) => {
    if (Array.isArray(js)) return js.length === parts.length ? parts.map((part, i) => part(js[i])) : undefined;
    if (!isRecord(js)) return undefined;
    const stray = Object.keys(js).find((key) => !names.includes(key) && js[key] !== undefined);
    if (stray === undefined) return names.map((name, i) => parts[i](propertyOf(js, name)));
    throw new MillraceError("INVALID_VALUE", `The struct has no field ${quoted(stray)}.`, {
      hint: suggest(stray, names),
    });
  };
}
