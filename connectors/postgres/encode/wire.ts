// Binary COPY casts nothing, so each column is converted here to the binary form of its target's type.
import { type DataType, type Field, isNull, type Settings, types } from "millrace/connector";
import {
  copyBytes,
  decimalToDouble,
  type Exact,
  isFloating,
  isIntegral,
  isNumeric,
  makeVector,
  readInt64,
  slice,
} from "millrace/connector/columns";
import { METADATA, type PgType } from "../catalog/types.js";
import { binaryRows, type Form } from "./binary-rows.js";
import { toNumeric } from "./numeric.js";
import { byValue, type Convert, inTurn, outOfRange, unchanged } from "./refusal.js";
import { toJsonb, toUuid, withinLength } from "./strings.js";
import { fromServerText, toDateOrTimestamp } from "./time.js";
import { valueText, wholeNumber } from "./value-text.js";

export interface Wire {
  readonly form: Form;
  readonly convert: Convert;
}

const allNull: Convert = ({ length }) =>
  makeVector(types.string, length, {
    validity: new Uint8Array((length + 7) >> 3),
    offsets: new Int32Array(length + 1),
  });

/** Any column as the text that the target's type reads. */
export function toText(type: DataType, target: PgType, settings: Settings): Convert {
  if (type.kind === "void") return allNull;
  return type.kind === "string" && target.base !== "date"
    ? unchanged
    : byValue(types.string, valueText(type, target, settings));
}

const widen: Convert = ({ length, validity, words: narrow }) => {
  const words = new Int32Array(2 * length);
  for (let row = 0; row < length; row++) {
    words[2 * row] = narrow[row];
    words[2 * row + 1] = narrow[row] >> 31;
  }
  return makeVector(types.bigint, length, { validity, words });
};

function narrow(target: PgType, bits: 16 | 32): Convert {
  const spare = 32 - bits;
  return (vector, refuse) => {
    const { length, validity, words: wide } = vector;
    const words = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      const value = (wide[2 * row] << spare) >> spare;
      const fits = value === wide[2 * row] && wide[2 * row + 1] === value >> 31;
      if (!fits && !isNull(vector, row)) refuse(row, outOfRange(readInt64(wide, row), target));
      words[row] = value;
    }
    return makeVector(types.int, length, { validity, words });
  };
}

function toInteger(type: DataType, target: PgType, bits: 16 | 32 | 64): Convert | undefined {
  if (!isNumeric(type)) return undefined;
  const isOneWord = isIntegral(type) && type.kind !== "bigint";
  if (isOneWord && (bits === 32 || (bits === 16 && type.kind !== "int"))) return unchanged;
  const toBigint = isOneWord ? widen : isIntegral(type) ? unchanged : byValue(types.bigint, wholeNumber(type, target));
  return bits === 64 ? toBigint : inTurn(toBigint, narrow(target, bits));
}

function toDouble(type: DataType): Convert | undefined {
  if (isFloating(type)) return unchanged;
  if (type.kind === "decimal") return byValue(types.double, (value: Exact) => decimalToDouble(value, type.scale));
  return isIntegral(type) ? byValue(types.double, Number) : undefined;
}

/** A double may lose digits in a `real`, but may not become infinite or zero. */
function withinFloat(target: PgType): Convert {
  return (vector, refuse) => {
    for (let row = 0; row < vector.length; row++) {
      const value = vector.doubles[row];
      const size = Math.abs(Math.fround(value));
      const isLost = (size === 0 || size === Number.POSITIVE_INFINITY) && size !== Math.abs(value);
      if (isLost && !isNull(vector, row)) refuse(row, outOfRange(value, target));
    }
    return vector;
  };
}

const ARRAY_HEADER_BYTES = 20;

/** One dimension counted from 1; the server works out for itself whether there are nulls. */
function toArray({ form, convert }: Wire, elementOid: number): Convert {
  return (vector, refuse) => {
    const { length, validity, offsets: spans } = vector;
    const elements = convert(slice(vector.children[0], spans[0], spans[length]), (element, error) => {
      const row = spans.findIndex((start) => start > element + spans[0]) - 1;
      if (!isNull(vector, row)) refuse(row, error);
    });
    const fields = binaryRows([{ form, vector: elements }], elements.length, false);
    const startOf = (row: number): number => (spans[row] === spans[0] ? 0 : fields.ends[spans[row] - spans[0] - 1]);
    const bytes = new Uint8Array(fields.bytes.length + ARRAY_HEADER_BYTES * length);
    const view = new DataView(bytes.buffer);
    const offsets = new Int32Array(length + 1);
    for (let row = 0; row < length; row++) {
      const at = offsets[row];
      view.setInt32(at, 1);
      view.setUint32(at + 8, elementOid);
      view.setInt32(at + 12, spans[row + 1] - spans[row]);
      view.setInt32(at + 16, 1);
      offsets[row + 1] = copyBytes(fields.bytes, startOf(row), startOf(row + 1), bytes, at + ARRAY_HEADER_BYTES);
    }
    return makeVector(types.binary, length, { validity, offsets, bytes });
  };
}

const as = (form: Form, convert: Convert | undefined, then = unchanged): Wire | undefined =>
  convert && { form, convert: inTurn(convert, then) };

/**
 * Gives nothing for a pair that only the server can convert. That includes every domain, since a failed check tells
 * the value only when it came as text.
 */
export function wireFor({ type, metadata }: Omit<Field, "name">, target: PgType, settings: Settings): Wire | undefined {
  if (target.isDomain) return undefined;
  if (
    type.kind === "string" &&
    metadata?.[METADATA.textOf] === target.base &&
    /^(date|timestamp(tz)?)$/.test(target.base)
  )
    return as(target.base === "date" ? "int32" : "int64", fromServerText(target.base === "date"));
  if (type.kind === "void") return as("bytes", allNull);
  switch (target.base) {
    case "bool":
      return as("bool", type.kind === "boolean" ? unchanged : undefined);
    case "int2":
      return as("int16", toInteger(type, target, 16));
    case "int4":
      return as("int32", toInteger(type, target, 32));
    case "int8":
      return as("int64", toInteger(type, target, 64));
    case "float4":
      return as("float32", toDouble(type), withinFloat(target));
    case "float8":
      return as("float64", toDouble(type));
    case "numeric":
      return as("bytes", toNumeric(type, target));
    case "date":
      return as("int32", toDateOrTimestamp(type, target, settings));
    case "time":
      return as("int64", type.kind === "time" ? unchanged : undefined);
    case "timestamp":
    case "timestamptz":
      return as("int64", toDateOrTimestamp(type, target, settings));
    case "bytea":
      return as("bytes", type.kind === "binary" ? unchanged : undefined);
    case "text":
    case "json":
    case "enum":
      return as("bytes", toText(type, target, settings));
    case "varchar":
    case "bpchar":
      return as("bytes", toText(type, target, settings), withinLength(target));
    case "jsonb":
      return as("bytes", toText(type, target, settings), toJsonb);
    case "uuid":
      return as("bytes", toText(type, target, settings), toUuid(target));
    default: {
      const { element } = target;
      if (!element || type.kind !== "array" || type.element.kind === "array") return undefined;
      const wire = wireFor({ type: type.element }, element, settings);
      return as("bytes", wire && toArray(wire, element.oid));
    }
  }
}
