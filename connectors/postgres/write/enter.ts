// What every way of writing does in its transaction, before its rows and after them.
import { isDeepStrictEqual } from "node:util";
import { MillraceError, quoted, type WriteContext } from "millrace/connector";
import type { Reference } from "../catalog/table.js";
import { type Connection, select, selectValue } from "../link/connection.js";
import type { Database } from "../link/database.js";
import { identifier, identifiers, literal } from "../sql.js";
import { createIndexes, lockTable, makeReady, whyNotTruncate } from "./statements.js";
import { alreadyExists, prepareTarget, shapeOf, type Target, type WriteRequest } from "./target.js";

export async function runAll(connection: Connection, statements: readonly string[]): Promise<void> {
  if (statements.length > 0) await connection.run(statements.join(";\n"));
}

/** The first half of an advisory lock's key, which says that it is ours: "mill". */
const LOCK_CLASS = 0x6d696c6c;
const LOCK_NOTE_MILLISECONDS = 5000;

/**
 * Locks the target, and gives it as it is now. Another load may have created or altered it since it was prepared, which
 * is no matter while the rows that were encoded for it still fit.
 */
export async function lockTarget(connection: Connection, target: Target): Promise<Target> {
  const { table, facts, request } = target;
  const reserveName = `SELECT pg_advisory_xact_lock(${LOCK_CLASS}, hashtext(${literal(table.sql)}))`;
  const waiting = `Waiting for a lock on ${quoted(table.name)}, which another session holds. pg_stat_activity shows which.`;
  const timer = setTimeout(() => request.context.note(waiting), LOCK_NOTE_MILLISECONDS);
  await runAll(connection, facts ? lockTable(target) : [reserveName]).finally(() => clearTimeout(timer));
  if ((await shapeOf(connection, table)) === target.shape) return target;
  const current = await prepareTarget(connection, request);
  if (!current) throw alreadyExists(table);
  if (current.table.sql === table.sql && isDeepStrictEqual(current.encoding.columns, target.encoding.columns)) {
    return lockTarget(connection, current);
  }
  throw new MillraceError("TABLE_CHANGED", `The columns of ${quoted(table.name)} were changed while the job ran.`, {
    hint: "Nothing was written. Run the job again.",
  });
}

/** Rows that cannot be seen count as there, unless the server itself would refuse to orphan them. */
async function isInUse(connection: Connection, { table, columns, cascades, isReadable }: Reference): Promise<boolean> {
  if (!isReadable) return cascades;
  const pointing = `SELECT 1 FROM ${table} WHERE num_nonnulls(${identifiers(columns)}) = ${columns.length} LIMIT 1`;
  return (await selectValue(connection, pointing)) !== undefined;
}

async function checkMayClear(connection: Connection, target: Target): Promise<void> {
  const { table, facts, request } = target;
  if (!facts || request.mode !== "overwrite") return;
  for (const reference of facts.references) {
    if (!(await isInUse(connection, reference))) continue;
    const rows = `Rows of ${reference.table} ${reference.isReadable ? "point" : "may point"} at ${quoted(table.name)}`;
    const reason = `${rows} through the constraint ${quoted(reference.constraint)}, and an overwrite would delete what they point at.`;
    throw new MillraceError("TABLE_IS_REFERENCED", reason, {
      hint: 'Use the mode "upsert", which keeps the rows and changes them in place.',
    });
  }
  const why = request.options.truncate && whyNotTruncate(target);
  if (why) request.context.note(`${quoted(table.name)} is emptied by DELETE, not TRUNCATE, as ${why}.`);
}

/** Plans a batch job's write, and refuses it before any row moves if it can. Gives nothing when it is to be ignored. */
export function planWrite(
  database: Database,
  options: WriteRequest["options"],
  context: WriteContext,
): Promise<Target | undefined> {
  return database.look(async (connection) => {
    const target = await prepareTarget(connection, { options, schema: context.schema, mode: context.mode, context });
    if (target) await checkMayClear(connection, target);
    return target;
  });
}

/** Creates, widens or empties a locked target, as its plan says. */
export async function readyTarget(connection: Connection, target: Target): Promise<void> {
  await checkMayClear(connection, target);
  await runAll(connection, makeReady(target));
}

/** Supplied ids do not move their sequence, and the next plain INSERT would collide with them. */
async function noteSequences(connection: Connection, { table, columns, request }: Target): Promise<void> {
  for (const { name, sequence, type } of columns) {
    if (!sequence || !/^(int|numeric)/.test(type.base)) continue;
    const [{ mayLook }] = await select<{ mayLook: boolean }>(
      connection,
      `SELECT has_sequence_privilege(${literal(sequence)}, 'SELECT, USAGE')
         AND has_column_privilege(${literal(table.sql)}, ${literal(name)}, 'SELECT') AS "mayLook"`,
    );
    const greatest = `(SELECT max(${identifier(name)}) FROM ${table.sql})`;
    const behind = `SELECT 1 FROM pg_sequence WHERE seqrelid = ${literal(sequence)}::regclass AND seqincrement > 0
      AND ${greatest} > coalesce(pg_sequence_last_value(seqrelid), seqstart - 1)`;
    if (mayLook && (await selectValue(connection, behind)) === undefined) continue;
    const state = `The sequence ${sequence} ${mayLook ? "is" : "may be"} now behind the values in ${quoted(name)}.`;
    request.context.note(`${state} Move it on with: SELECT setval(${literal(sequence)}, ${greatest})`);
  }
}

/** After the last row. */
export async function completeTarget(connection: Connection, target: Target): Promise<void> {
  await runAll(connection, createIndexes(target));
  await noteSequences(connection, target);
}
