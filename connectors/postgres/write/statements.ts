// The statements that change the target. A write runs them, and a dry run shows them.
import { randomBytes } from "node:crypto";
import type { TableColumn } from "../catalog/table.js";
import { identifier, identifiers } from "../sql.js";
import { isKeyOf, type Target } from "./target.js";

const definition = ({ name, type }: TableColumn): string => `${identifier(name)} ${type.sql}`;

export const columnList = ({ columns }: Target): string => identifiers(columns.map(({ name }) => name));

/** A name that none of the target's columns has. */
export function spareName({ encoding }: Target, wanted = "millrace_place"): string {
  let spare = wanted;
  while (encoding.columns.some(({ name }) => name === spare)) spare += "_";
  return spare;
}

/** A row's new version leaves the indexes alone only if it fits on the old one's page, and an epoch may change a whole page. */
const ROOM_FOR_UPDATES = " WITH (fillfactor = 50)";

export function createTable({ columns, key, request: { changes }, table: own }: Target, table = own.sql): string {
  const isUpdated = changes && !changes.sourceNames && key.length > 0 && key.length < columns.length;
  return `CREATE TABLE ${table} (${columns.map(definition).join(", ")})${isUpdated ? ROOM_FOR_UPDATES : ""}`;
}

/** How the name begins of a primary key that a stream made for its result, and that no user asked for. */
export const RESULT_KEY = "millrace_key_";

export function addKeys({ table, primaryKey, key, request }: Target): string[] {
  const isOurs = request.changes && !request.options.primaryKey;
  const name = isOurs ? `CONSTRAINT ${RESULT_KEY}${randomBytes(4).toString("hex")} ` : "";
  const keys = primaryKey.length > 0 ? [`${name}PRIMARY KEY (${identifiers(primaryKey)})`] : [];
  if (key.length > 0 && !isKeyOf(key, { columns: primaryKey })) keys.push(`UNIQUE (${identifiers(key)})`);
  return keys.map((constraint) => `ALTER TABLE ${table.sql} ADD ${constraint}`);
}

export function createIndexes({ table, indexes }: Target): string[] {
  return indexes.map((columns) => `CREATE INDEX ON ${table.sql} (${identifiers(columns)})`);
}

/** `TRUNCATE` pays no heed to policies, and refuses a table that any foreign key points at. */
export function whyNotTruncate({ facts }: Target): string | undefined {
  if (!facts?.mayTruncate) return "the role lacks the TRUNCATE right";
  if (facts.hasRowSecurity) return "it has row-level security";
  if (facts.kind === "v") return "it is a view";
  return facts.references.length > 0 ? "a foreign key points at it" : undefined;
}

function truncates(target: Target): boolean {
  return target.request.mode === "overwrite" && !!target.request.options.truncate && !whyNotTruncate(target);
}

/** Whether the write keeps even readers out of an existing table. */
export function blocksReaders(target: Target): boolean {
  return target.facts !== undefined && (target.added.length > 0 || truncates(target));
}

/** Holds the table's shape still. An overwrite or `deleteMissing` also keeps out other writers, and new rows that would point at the old. */
export function lockTable(target: Target): string[] {
  const { facts, table, request } = target;
  // Foreign tables cannot be locked, nor tables on which the role has rights only by column.
  if (!facts || facts.kind === "f" || !facts.mayInsert) return [];
  const mode = blocksReaders(target)
    ? "ACCESS EXCLUSIVE"
    : request.mode === "overwrite" || request.options.deleteMissing
      ? "EXCLUSIVE"
      : "ROW EXCLUSIVE";
  return [`LOCK TABLE ${table.sql} IN ${mode} MODE`];
}

/** Leaves the table there, with all its columns, and empty if it is to be overwritten. */
export function makeReady(target: Target): string[] {
  const { facts, table, added, request } = target;
  const createSchema = table.lacksSchema ? [`CREATE SCHEMA ${identifier(table.schema)}`] : [];
  if (!facts) return [...createSchema, createTable(target), ...addKeys(target)];
  const additions = added.map((column) => `ADD COLUMN ${definition(column)}`);
  const grow = added.length > 0 ? [`ALTER TABLE ${table.sql} ${additions.join(", ")}`] : [];
  if (request.mode !== "overwrite") return grow;
  return [...grow, `${truncates(target) ? "TRUNCATE" : "DELETE FROM"} ${replacedRows(target)}`];
}

/** What follows FROM for the rows that an overwrite replaces. */
export function replacedRows({ table, request: { options } }: Target): string {
  return options.replaceWhere === undefined ? table.sql : `${table.sql} WHERE (${options.replaceWhere}\n)`;
}

/** Whether the write may take rows out of the table. */
export function removesRows({ request: { mode, options } }: Target): boolean {
  return mode === "overwrite" || options.deleteWhere !== undefined || options.deleteMissing === true;
}

/** COPY cannot match keys, apply policies or rules, or write through a plain view. */
export function needsInsert({ key, facts }: Target): boolean {
  return key.length > 0 || facts?.hasRowSecurity === true || facts?.hasInsertRule === true || facts?.kind === "v";
}

/** `rows` is a table or a subquery with the target's columns, by name. */
export function insertFrom(target: Target, rows: string): string {
  const columns = columnList(target);
  return `INSERT INTO ${target.table.sql} (${columns}) OVERRIDING SYSTEM VALUE SELECT ${columns} FROM ${rows} AS s`;
}
