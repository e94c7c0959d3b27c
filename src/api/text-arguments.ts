// The schemas and options of the JSON and CSV functions, which are given as they are to the readers.
import { isRecord } from "../columns/js-type.js";
import { quotedTypeName, types } from "../columns/types.js";
import { text } from "./call.js";
import { Column, type ColumnOf } from "./column.js";
import type { IsUntyped, Untyped } from "./sql-types.js";
import { fieldsOf, type SchemaInput, type SchemaOf, Type } from "./type.js";

export type Options = Readonly<Record<string, string | number | boolean>> | ReadonlyMap<string, string> | ColumnOf;
export type Parsed<I> =
  I extends Type<infer T>
    ? T
    : I extends ColumnOf
      ? Untyped
      : IsUntyped<SchemaOf<I>> extends true
        ? Untyped
        : SchemaOf<I> | null;

export function optionsMap(options: Options | undefined): unknown {
  if (options instanceof Column || !isRecord(options)) return options;
  return new Map(Object.entries(options).map(([name, value]) => [name, String(value)]));
}

export function schemaText(schema: SchemaInput | ColumnOf): unknown {
  if (typeof schema === "string" || schema instanceof Column) return text(schema);
  const type = schema instanceof Type ? schema.dataType : types.struct(fieldsOf(schema as SchemaInput));
  return text(quotedTypeName(type));
}
