// Postgres types, and the engine's types that they stand for.
import { type DataType, type Field, types } from "millrace/connector";
import { MAX_PRECISION } from "millrace/connector/columns";
import { type Connection, select } from "../connection/connection.js";

/** A type as plain data. Domains are looked through. */
export interface PgType extends TypeReference {
  /** As it was declared, in SQL: `numeric(10,2)`, `mood[]`. */
  readonly sql: string;
  /** The same in built-in types alone, which every database has. */
  readonly portable: string;
  /** The catalog's name for a built-in type, such as `int4`; otherwise `array`, `enum` or `other`. */
  readonly base: string;
  readonly isDomain: boolean;
  readonly element?: PgType;
}

export interface TypeReference {
  readonly oid: number;
  readonly modifier: number;
}

interface TypeRow extends TypeReference {
  readonly sql: string;
  readonly name: string;
  readonly kind: string;
  readonly isBuiltIn: boolean;
  /** What a domain is over, or an array is of. */
  readonly inner: TypeReference | null;
}

const INNER_OID = `CASE WHEN t.typtype = 'd' THEN t.typbasetype
  WHEN t.typinput = 'array_in'::regproc AND t.typdelim = ',' THEN t.typelem END`;
const INNER_MODIFIER = "CASE WHEN t.typtype = 'd' THEN t.typtypmod ELSE needed.modifier END";

export async function lookUpTypes(connection: Connection, wanted: readonly TypeReference[]): Promise<PgType[]> {
  if (wanted.length === 0) return [];
  const rows = await select<TypeRow>(
    connection,
    `WITH RECURSIVE needed(oid, modifier) AS (
       VALUES ${wanted.map(({ oid, modifier }) => `(${oid}::oid, ${modifier})`)}
       UNION SELECT ${INNER_OID}, ${INNER_MODIFIER} FROM needed JOIN pg_type t USING (oid))
     SELECT oid::int8, modifier, format_type(oid, modifier) AS sql, t.typname AS name, t.typtype AS kind,
       t.typnamespace = 'pg_catalog'::regnamespace AS "isBuiltIn",
       (SELECT json_build_object('oid', below::int8, 'modifier', ${INNER_MODIFIER})
        FROM (SELECT ${INNER_OID}) found(below) WHERE below IS NOT NULL) AS "inner"
     FROM needed JOIN pg_type t USING (oid)`,
  );
  const byReference = new Map(rows.map((row) => [`${row.oid} ${row.modifier}`, row]));
  function assemble({ oid, modifier }: TypeReference): PgType {
    const { sql, name, kind, isBuiltIn, inner } = byReference.get(`${oid} ${modifier}`) as TypeRow;
    const own = { sql, oid, modifier, isDomain: false };
    if (!inner) {
      const base = kind === "e" ? "enum" : isBuiltIn ? name : "other";
      return { ...own, base, portable: isBuiltIn ? sql : "text" };
    }
    const below = assemble(inner);
    if (kind === "d") return { ...below, sql, isDomain: true };
    return { ...own, base: "array", portable: `${below.portable}[]`, element: below };
  }
  return wanted.map(assemble);
}

/** What `numeric(p,s)` declares. The scale may be negative, or more than the precision. */
export function numericLimits({ modifier }: PgType): { precision: number; scale: number } | undefined {
  if (modifier < 4) return undefined;
  return { precision: (modifier - 4) >> 16, scale: (((modifier - 4) & 0x7ff) ^ 1024) - 1024 };
}

/** The decimal that holds every value of a numeric, if there is one. */
export function exactDecimal(type: PgType): DataType | undefined {
  const limits = numericLimits(type);
  if (!limits) return undefined;
  const scale = Math.max(limits.scale, 0);
  const precision = Math.max(limits.precision - limits.scale, 0) + scale;
  return precision <= MAX_PRECISION ? types.decimal(precision, scale) : undefined;
}

const NATIVE: Readonly<Record<string, DataType>> = {
  bool: types.boolean,
  int2: types.smallint,
  int4: types.int,
  int8: types.bigint,
  float4: types.float,
  float8: types.double,
  text: types.string,
  varchar: types.string,
  bpchar: types.string,
  bytea: types.binary,
  date: types.date,
  timestamp: types.timestamp_ntz,
  timestamptz: types.timestamp,
};

/** Spark's choice for a numeric of any size. A value is rounded to it. */
const WIDE_SCALE = 18;

/** The engine's type for a scalar whose binary form we know. Every other goes through its text form. */
export function nativeType(type: PgType): DataType | undefined {
  if (type.base === "time") return types.time(type.modifier < 0 ? undefined : type.modifier);
  if (type.base !== "numeric") return NATIVE[type.base];
  const scale = Math.max(Math.min(numericLimits(type)?.scale ?? WIDE_SCALE, WIDE_SCALE), 0);
  return exactDecimal(type) ?? types.decimal(MAX_PRECISION, scale);
}

export function engineType(type: PgType): DataType {
  const { element } = type;
  return element ? types.array(nativeType(element) ?? types.string) : (nativeType(type) ?? types.string);
}

/** The keys of `Field.metadata` that carry a column's Postgres type from a source to a sink, and back. */
export const METADATA = {
  sql: "postgres.type",
  portable: "postgres.portable",
  base: "postgres.base",
  /** For a string that a server has written: the base type that it is the text of. */
  textOf: "postgres.textOf",
} as const;

export function metadataOf({ sql, portable, base }: PgType): Record<string, string> {
  return { [METADATA.sql]: sql, [METADATA.portable]: portable, [METADATA.base]: base };
}

/** A target's column as sources should parse for it. Text is the one form in which the server takes any value. */
export function targetField(name: string, type: PgType): Field {
  const metadata = metadataOf(type);
  if (type.base === "money" || (type.base === "numeric" && !exactDecimal(type)))
    return { name, type: types.string, metadata: { ...metadata, content: "number" } };
  if (isJson(type)) return { name, type: types.string, metadata: { ...metadata, content: "json" } };
  if (type.element?.base === "time") return { name, type: types.array(types.string), metadata };
  return { name, type: type.base === "bytea" || type.base === "time" ? types.string : engineType(type), metadata };
}

export function isJson({ base }: PgType): boolean {
  return base === "json" || base === "jsonb";
}

const CREATED: Partial<Record<DataType["kind"], string>> = {
  void: "text",
  string: "text",
  tinyint: "smallint",
  float: "real",
  double: "double precision",
  binary: "bytea",
  timestamp: "timestamptz",
  timestamp_ntz: "timestamp",
  yearMonth: "interval",
  dayTime: "interval",
  map: "jsonb",
  struct: "jsonb",
  variant: "jsonb",
};

/** The type that a new column gets. Arrays of arrays may be ragged, which Postgres's own arrays may not. */
export function createdType(type: DataType): string {
  if (type.kind === "decimal") return `numeric(${type.precision},${type.scale})`;
  if (type.kind === "time" && type.precision < 6) return `time(${type.precision})`;
  if (type.kind !== "array") return CREATED[type.kind] ?? type.kind;
  const element = createdType(type.element);
  return element === "jsonb" || element.endsWith("]") ? "jsonb" : `${element}[]`;
}
