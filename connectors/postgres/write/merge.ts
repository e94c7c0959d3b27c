// An upsert's merge of rows into the target: its statements, and what it does when it meets another writer.
import type { TableColumn } from "../catalog/table.js";
import { type Connection, select, selectValue } from "../connection/connection.js";
import { hasState } from "../connection/failure.js";
import { identifier, identifiers, literal } from "../sql.js";
import { underSavepoint } from "./sift.js";
import { columnList, spareName } from "./statements.js";
import { isKeyOf, type Target } from "./target.js";

/** The rows to merge, in SQL. */
export interface Given {
  /** A table or a subquery with the target's columns, by name. */
  readonly rows: string;
  /** The column that orders them. */
  readonly place: string;
  readonly hasRepeats?: boolean;
  /** Set when nearly all are new or changed, so that unchanged rows are looked for last, and only if keys are left. */
  readonly areChanges?: boolean;
  /** Set when their order means nothing. New rows then go in by their keys, which is kinder to the index. */
  readonly areUnordered?: boolean;
  /** Whether they are worth a second sort, so that new rows are inserted in their order though keys repeat. */
  readonly keepsOrder?: boolean;
  /** Where some rows lack columns, an expression for a row's bits: one for each such column, set if it lacks it. */
  readonly lacks?: string;
}

/** A column that some rows lack and others have. */
interface Optional {
  readonly name: string;
  /** In SQL: what a new row that lacks it gets, unless that is null. */
  readonly fallback?: string;
}

const MOST_RETRIES = 3;

/** A quick test that two values of the column differ in their bytes, where its type has one. */
function quickTest({ type, collation }: TableColumn, old: string, fresh: string): string | undefined {
  if (collation || type.isDomain) return undefined;
  const unequal = `${old} IS DISTINCT FROM ${fresh}`;
  if (/^(bool|int[248]|uuid|date|time|timestamp(tz)?|text|varchar|bytea|enum)$/.test(type.base)) return unequal;
  if (type.base === "numeric") return type.modifier < 0 ? `${unequal} OR scale(${old}) <> scale(${fresh})` : unequal;
  return /^float[48]$/.test(type.base) ? `${unequal} OR (${old} = 0 AND ${old}::text <> (${fresh})::text)` : undefined;
}

/** Whether `t` and `s` differ in their bytes: not every type has an equality, and 1.0 should replace 1.00. It is never null. */
function differ(columns: readonly TableColumn[], newValue: (column: TableColumn) => string): string {
  const oldValue = ({ name }: TableColumn): string => `t.${identifier(name)}`;
  const quick = columns.map((column) => quickTest(column, oldValue(column), newValue(column)));
  const tests = quick.filter((test) => test !== undefined);
  const others = columns.filter((_, i) => quick[i] === undefined);
  const rowOf = (value: typeof newValue): string =>
    `ROW(${others.map((one) => (one.type.isDomain ? `(${value(one)})::${one.type.sql}` : value(one))).join(", ")})`;
  if (others.length > 0) tests.push(`record_image_ne(${rowOf(oldValue)}, ${rowOf(newValue)})`);
  return tests.length > 0 ? `((${tests.join(" OR ")}) IS TRUE)` : "false";
}

/** An ORDER BY that puts first the row of a key that wins: the one that would stay if they came one at a time. */
export function winnerFirst({ version, request }: Target, place: string): string {
  if (request.options.insertOnly) return place;
  return `${version === undefined ? "" : `${identifier(version)} DESC NULLS LAST, `}${place} DESC`;
}

/** Whether the row `from` may replace the stored row `t`. A null version is older than any other. */
export function isNoOlder({ version }: Target, from = "s"): string {
  if (version === undefined) return "true";
  const column = identifier(version);
  return `(t.${column} IS NULL OR (${from}.${column} >= t.${column}) IS TRUE)`;
}

function changeableIn({ columns, key, request }: Target): TableColumn[] {
  if (request.options.insertOnly) return [];
  return columns.filter(({ name, isAlwaysIdentity }) => !key.includes(name) && !isAlwaysIdentity);
}

/** Whether the row `s` is to be written over the stored row `t`. */
export function replaces(
  target: Target,
  newValue = ({ name }: TableColumn): string => `s.${identifier(name)}`,
): string {
  const differs = differ(changeableIn(target), newValue);
  return target.version === undefined ? differs : `(${isNoOlder(target)} AND ${differs})`;
}

/** One row for each key. Each column has its value from the winner among the key's rows that have the column. */
export function oneForEachKey(target: Target, given: Given, optional: readonly Optional[] = []): string {
  const { rows, place, hasRepeats } = given;
  const order = winnerFirst(target, place);
  const key = identifiers(target.key);
  const lacks = identifier(spareName(target, "millrace_lacks"));
  const marked = optional.length > 0 ? `(SELECT *, ${given.lacks} AS ${lacks} FROM ${rows} AS s)` : rows;
  if (!hasRepeats) return `SELECT * FROM ${marked} AS s`;
  const inOrder = (query: string): string =>
    given.keepsOrder ? `SELECT * FROM (${query}) AS s ORDER BY ${place}` : query;
  if (optional.length === 0)
    return inOrder(`SELECT DISTINCT ON (${key}) * FROM ${rows} AS s ORDER BY ${key}, ${order}`);
  const lasts = target.columns.map(({ name, type }) => {
    const column = identifier(name);
    if (target.key.includes(name)) return column;
    const bit = optional.findIndex((one) => one.name === name);
    const having = bit < 0 ? "" : ` FILTER (WHERE get_bit(${lacks}, ${bit}) = 0)`;
    const last = (value: string): string => `(array_agg(${value} ORDER BY ${order})${having})[1]`;
    // An array of arrays is one array of more dimensions, so these go by their text.
    return `${type.element || type.base === "other" ? `${last(`${column}::text`)}::${type.sql}` : last(column)} AS ${column}`;
  });
  const own = `bit_and(${lacks}) AS ${lacks}, max(${place}) AS ${place}`;
  return inOrder(`SELECT ${lasts.join(", ")}, ${own} FROM ${marked} AS s GROUP BY ${key}`);
}

export const matchesIn = ({ key }: Target): string =>
  key.map((name) => `t.${identifier(name)} = s.${identifier(name)}`).join(" AND ");

type Pass = "unchanged" | "updated" | "inserted";

const UNCHANGED_FIRST: readonly Pass[] = ["unchanged", "updated", "inserted"];
const CHANGES_FIRST: readonly Pass[] = ["updated", "inserted", "unchanged"];

interface Manner {
  readonly optional?: readonly Optional[];
  /** Set when the target's rows of these keys have been locked by an earlier statement. */
  readonly isLocked?: boolean;
  /** `ON CONFLICT` slows every insert, so it is left out until another writer has been met. */
  readonly onConflict?: boolean;
}

/**
 * Gives four counts: of keys, and of rows that were unchanged, updated and inserted. It is one statement, so that a changed
 * row may refer to a new one. An unchanged row is locked, as `ON CONFLICT` locks it, and not written. A row that another
 * writer has changed meanwhile is tested again by the server, and may then be in none of the three counts.
 */
export function mergeStatement(
  target: Target,
  given: Given,
  { optional = [], isLocked, onConflict }: Manner = {},
): string {
  const { table, key, columns } = target;
  const lacks = `s.${identifier(spareName(target, "millrace_lacks"))}`;
  const bits = new Map(optional.map(({ name }, bit) => [name, bit]));
  const valueOr = (name: string, otherwise: string | undefined): string =>
    bits.has(name) && otherwise !== undefined
      ? `CASE get_bit(${lacks}, ${bits.get(name)}) WHEN 1 THEN ${otherwise} ELSE s.${identifier(name)} END`
      : `s.${identifier(name)}`;
  const changed = ({ name }: TableColumn): string => valueOr(name, `t.${identifier(name)}`);
  const added = ({ name }: TableColumn): string => valueOr(name, optional[bits.get(name) ?? -1]?.fallback);

  const changeable = changeableIn(target);
  const set = (value: typeof changed): string =>
    `SET ${changeable.map((column) => `${identifier(column.name)} = ${value(column)}`).join(", ")}`;
  const [matches, differs] = [matchesIn(target), replaces(target, changed)];
  const count = (name: string): string => `(SELECT count(*) FROM ${name})`;
  const order = given.areChanges && !isLocked ? CHANGES_FIRST : UNCHANGED_FIRST;
  /** Spares a pass over the rows once the earlier ones have found every key. */
  function whileKeysAreLeft(pass: Pass): string {
    const found = order.slice(0, order.indexOf(pass)).map(count);
    return isLocked || found.length === 0 ? "" : ` AND ${found.join(" + ")} < (TABLE keys)`;
  }

  const lock = isLocked || target.request.options.insertOnly ? "" : " FOR NO KEY UPDATE OF t";
  const sorted = given.areUnordered ? ` ORDER BY ${key.map((name) => `s.${identifier(name)}`).join(", ")}` : "";
  const action =
    changeable.length > 0
      ? `UPDATE ${set(({ name }) => `excluded.${identifier(name)}`)} WHERE ${isNoOlder(target, "excluded")}`
      : "NOTHING";
  const passes: Record<Pass, string> = {
    unchanged: `SELECT FROM ${table.sql} AS t JOIN given AS s ON ${matches} WHERE NOT ${differs}${whileKeysAreLeft("unchanged")}${lock}`,
    updated:
      changeable.length > 0
        ? `UPDATE ${table.sql} AS t ${set(changed)} FROM given AS s WHERE ${matches} AND ${differs}${whileKeysAreLeft("updated")} RETURNING 1`
        : "SELECT WHERE false",
    inserted: `INSERT INTO ${table.sql} AS t (${columnList(target)}) OVERRIDING SYSTEM VALUE SELECT ${columns.map(added).join(", ")} FROM given AS s WHERE NOT EXISTS (SELECT FROM ${table.sql} AS t WHERE ${matches})${whileKeysAreLeft("inserted")}${sorted}${onConflict ? ` ON CONFLICT (${identifiers(key)}) DO ${action}` : ""} RETURNING 1`,
  };
  return [
    `WITH given AS ${given.hasRepeats ? "" : "NOT "}MATERIALIZED (${oneForEachKey(target, given, optional)}),`,
    "keys AS (SELECT count(*) FROM given),",
    order.map((pass) => `${pass} AS (${passes[pass]})`).join(",\n"),
    `SELECT (TABLE keys), ${UNCHANGED_FIRST.map(count).join(", ")}`,
  ].join("\n");
}

/** In the order of the keys, so that two upserts do not wait for each other. */
function lockStatement(target: Target, { rows }: Given): string {
  const found = `SELECT FROM ${target.table.sql} AS t WHERE EXISTS (SELECT FROM ${rows} AS s WHERE ${matchesIn(target)})`;
  return `SELECT count(*) FROM (${found} ORDER BY ${identifiers(target.key)} FOR NO KEY UPDATE OF t) AS locked`;
}

async function withDefaults(
  connection: Connection,
  { table, columns }: Target,
  names: readonly string[],
): Promise<Optional[]> {
  if (names.length === 0) return [];
  const found = await select<{ name: string; sql: string | null }>(
    connection,
    `SELECT attname AS name, coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)) AS sql
     FROM pg_attribute JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
     WHERE attrelid = ${literal(table.sql)}::regclass AND attnum > 0`,
  );
  const defaults = new Map(found.map(({ name, sql }) => [name, sql]));
  return names.map((name) => {
    const { type, sequence } = columns.find((column) => column.name === name) as TableColumn;
    const sql = defaults.get(name) ?? (sequence && `nextval(${literal(sequence)})`);
    return { name, fallback: sql ? `(${sql})::${type.sql}` : undefined };
  });
}

/**
 * The first try is one statement, which holds if it accounts for every key. If not, another writer was in the way: it is
 * undone, and from then on the rows are locked first, so that the statement sees them as they will stay.
 */
export class Merge {
  private readonly connection: Connection;
  private readonly target: Target;
  private readonly optional: readonly Optional[];
  /** Set when keys may go uncounted or be counted twice with no other writer about. */
  private readonly miscounts: boolean;
  private hasMetWriter = false;
  inserted = 0;
  updated = 0;
  /** The new or changed rows that a trigger or policy kept from being written. */
  heldBack = 0;

  private constructor(connection: Connection, target: Target, optional: readonly Optional[], miscounts: boolean) {
    this.connection = connection;
    this.target = target;
    this.optional = optional;
    this.miscounts = miscounts;
  }

  /** `optional` names the columns of `Given.lacks`. */
  static async into(connection: Connection, target: Target, optional: readonly string[] = []): Promise<Merge> {
    const { facts, table } = target;
    // A unique index does not span the tables that inherit from its own.
    const hasHeirs = `SELECT 1 FROM pg_class WHERE oid = ${literal(table.sql)}::regclass AND relhassubclass AND relkind = 'r'`;
    const miscounts =
      facts?.fillsRows || facts?.vetsChanges || facts?.hasRowSecurity || !!(await selectValue(connection, hasHeirs));
    return new Merge(connection, target, await withDefaults(connection, target, optional), miscounts);
  }

  /** Writes all of the rows or none. */
  async run(given: Given): Promise<void> {
    let lastDuplicate: string | undefined;
    for (let retries = 0; ; retries++) {
      try {
        if (await underSavepoint(this.connection, () => this.attempt(given, retries >= MOST_RETRIES))) return;
      } catch (error) {
        // A duplicate that comes again is in the data, and no other writer's doing.
        if (hasState(error, "23505") && !this.usesOnConflict && lastDuplicate !== `${error.detail}`)
          lastDuplicate = `${error.detail}`;
        else if (!hasState(error, "40P01") || retries >= MOST_RETRIES) throw error;
      }
      this.hasMetWriter = true;
    }
  }

  /** A deferrable constraint cannot serve `ON CONFLICT`, and its `excluded` row does not show what was lacking. */
  private get usesOnConflict(): boolean {
    const { facts, key } = this.target;
    const isDeferrable = facts?.uniqueKeys.some((unique) => isKeyOf(key, unique) && unique.isDeferrable);
    return this.hasMetWriter && !isDeferrable && this.optional.length === 0;
  }

  private async attempt(given: Given, isLast: boolean): Promise<boolean> {
    const { connection, target, optional, miscounts } = this;
    const isLocked = miscounts || this.hasMetWriter;
    if (isLocked && !target.request.options.insertOnly) await connection.run(lockStatement(target, given));
    const statement = mergeStatement(target, given, { optional, isLocked, onConflict: this.usesOnConflict });
    const [keys, unchanged, updated, inserted] = (await connection.run(statement)).rows[0].map(Number);
    const missed = Math.max(keys - unchanged - updated - inserted, 0);
    if (missed > 0 && !miscounts && !isLast) {
      await connection.run("ROLLBACK TO millrace");
      return false;
    }
    this.updated += updated;
    this.inserted += inserted;
    this.heldBack += missed;
    return true;
  }
}
