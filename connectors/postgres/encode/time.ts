// Dates and timestamps for the wire, where they count from 2000 rather than from 1970.
import { type DataType, isNull, type Settings, types } from "millrace/connector";
import { converter, type Exact, makeVector, readInt64, writeInt64 } from "millrace/connector/columns";
import { nativeType, type PgType } from "../catalog/types.js";
import { infinityOf, readTime } from "../read/time-text.js";
import { byValue, type Convert, inTurn, outOfRange, unchanged } from "./refusal.js";
import { dateText, LAST_DAY, timestampText, wholeDay } from "./value-text.js";

export const EPOCH_DAYS = 10_957;
/** The same in microseconds, as two words. */
export const EPOCH_HIGH = 220_417;
export const EPOCH_LOW = 0x3b37e000;

/** 4714-11-24 BC and 5874897-12-31: past them, a value could wrap round or be taken for infinity. */
const DAYS = { least: -2_440_588, most: 2_145_042_905 };
const LEAST_MICROS: Exact = BigInt(DAYS.least) * 86_400_000_000n;
const LEAST_HIGH = Number(LEAST_MICROS >> 32n);

function shiftDates(target: PgType): Convert {
  return (vector, refuse) => {
    const { length, validity, words: days } = vector;
    const words = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      if (days[row] === LAST_DAY || days[row] === -LAST_DAY - 1) {
        words[row] = days[row];
        continue;
      }
      const isOutside = days[row] < DAYS.least || days[row] > DAYS.most;
      if (isOutside && !isNull(vector, row)) refuse(row, outOfRange(dateText(days[row]), target));
      words[row] = days[row] - EPOCH_DAYS;
    }
    return makeVector(types.int, length, { validity, words });
  };
}

function shiftTimestamps(target: PgType): Convert {
  return (vector, refuse) => {
    const { length, validity, words: micros } = vector;
    const words = new Int32Array(2 * length);
    for (let row = 0; row < length; row++) {
      const low = micros[2 * row];
      const high = micros[2 * row + 1];
      if (high === 0x7fffffff ? low === -1 : high === -0x80000000 && low === 0) {
        words[2 * row] = low;
        words[2 * row + 1] = high;
        continue;
      }
      if (high <= LEAST_HIGH && !isNull(vector, row) && readInt64(micros, row) < LEAST_MICROS) {
        refuse(row, outOfRange(timestampText(readInt64(micros, row)), target));
      }
      words[2 * row] = low - EPOCH_LOW;
      words[2 * row + 1] = high - EPOCH_HIGH - (low >>> 0 < EPOCH_LOW ? 1 : 0);
    }
    return makeVector(types.bigint, length, { validity, words });
  };
}

/** For a column that passes from a table as text. Its values need no range check, and some have no type in the engine. */
export function fromServerText(isDate: boolean): Convert {
  return (vector) => {
    const { length, validity, bytes, offsets } = vector;
    const words = new Int32Array(isDate ? length : 2 * length);
    for (let row = 0; row < length; row++) {
      if (isNull(vector, row)) continue;
      const sign = infinityOf(bytes, offsets[row]);
      const time = sign === 0 ? readTime(bytes, offsets[row], offsets[row + 1], isDate, EPOCH_DAYS) : 0;
      if (isDate) words[row] = sign === 0 ? Number(time) : sign > 0 ? LAST_DAY : -LAST_DAY - 1;
      else writeInt64(words, row, sign === 0 ? time : sign > 0 ? 2n ** 63n - 1n : -(2n ** 63n));
    }
    return makeVector(isDate ? types.int : types.bigint, length, { validity, words });
  };
}

/** Between instants and local times it is the session's zone that counts, never the machine's or the server's. */
export function toDateOrTimestamp(type: DataType, target: PgType, settings: Settings): Convert | undefined {
  if (type.kind !== "date" && type.kind !== "timestamp" && type.kind !== "timestamp_ntz") return undefined;
  const wanted = nativeType(target) as DataType;
  const isSame =
    type.kind === wanted.kind || (settings.timeZone === "UTC" && ![type.kind, wanted.kind].includes("date"));
  const change = wanted.kind === "date" ? wholeDay(type, settings) : converter(type, wanted, settings);
  const cast = isSame ? unchanged : byValue(wanted, change);
  return inTurn(cast, wanted.kind === "date" ? shiftDates(target) : shiftTimestamps(target));
}
