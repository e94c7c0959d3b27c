// The table of a stream's bad rows, which are written in their epoch's transaction.
import type { PlacedRejection } from "millrace/connector";
import type { TableName } from "../catalog/table-name.js";
import type { Connection } from "../link/connection.js";
import { createMissing, inBatches, recordSet, VERSION } from "./tables.js";

const TOLD = "unit text, unit_offset bigint, place text, code text, column_name text, reason text";
const NAMES = "version, stream, unit, unit_offset, place, code, column_name, reason, raw";

export async function openDeadLetters(connection: Connection, table: TableName): Promise<void> {
  const columns = `version int NOT NULL, stream text NOT NULL, ${TOLD}, raw bytea, rejected_at timestamptz NOT NULL DEFAULT now()`;
  await createMissing(connection, table.schema, table.sql, columns);
  await connection.run(`EXPLAIN INSERT INTO ${table.sql} (${NAMES}) VALUES (${NAMES.replace(/\w+/g, "NULL")})`);
}

/** A reason may quote a bad value, and Postgres takes neither a NUL nor half of a surrogate pair. */
function storable(text: string | undefined): string | undefined {
  return text && Buffer.from(text).toString().replaceAll("\0", "\ufffd");
}

export async function writeDeadLetters(
  connection: Connection,
  table: TableName,
  stream: string,
  rejections: readonly PlacedRejection[],
): Promise<void> {
  const rows = rejections.map(({ origin, place, code, column, reason, raw = place?.raw }) => ({
    unit: origin?.unit,
    unit_offset: origin?.offset,
    place: storable(place?.text),
    code,
    column_name: storable(column),
    reason: storable(reason),
    raw: raw === undefined ? undefined : Buffer.from(raw).toString("base64"),
  }));
  for (const batch of inBatches(rows, ({ raw = "", reason = "" }) => raw.length + reason.length)) {
    await connection.run(`INSERT INTO ${table.sql} (${NAMES})
      SELECT ${VERSION}, ${stream}, unit, unit_offset, place, code, column_name, reason, decode(raw, 'base64')
      FROM ${recordSet(batch, `${TOLD}, raw text`)}`);
  }
}
