// The tables that keep checkpoints. They lie in the target's schema, and all the streams into it share them.
import { MillraceError, quoted } from "millrace/connector";
import { type Connection, selectValue } from "../link/connection.js";
import { hasState } from "../link/failure.js";
import { identifier, literal, qualified } from "../sql.js";

export const VERSION = 1;

const DEFINITIONS = {
  streams: "name text PRIMARY KEY, version int NOT NULL, shape text, next_epoch bigint NOT NULL DEFAULT 0, owner text",
  offsets: 'stream text, unit text COLLATE "C", next_offset bigint NOT NULL, owner text, PRIMARY KEY (stream, unit)',
  state: 'stream text, key text COLLATE "C", value text NOT NULL, PRIMARY KEY (stream, key)',
  members:
    "stream text, id text, joined timestamptz NOT NULL, expires timestamptz NOT NULL, backend int, PRIMARY KEY (stream, id)",
};

/** The tables' names, and the stream's, as SQL. */
export type Tables = Readonly<Record<keyof typeof DEFINITIONS | "stream", string>>;

/** Several statements sent as one text are one transaction, which no stalled client can leave open. */
export const AT_ONCE = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED";

export function tablesIn(schema: string, stream: string): Tables {
  const names = Object.keys(DEFINITIONS).map((name) => [name, qualified(schema, `millrace_${name}`)]);
  return { ...Object.fromEntries(names), stream: literal(stream) };
}

/** `IF NOT EXISTS` alone needs the right to create even when the table is there, and fails in a race. */
export async function createMissing(
  connection: Connection,
  schema: string,
  table: string,
  columns: string,
): Promise<void> {
  if ((await selectValue(connection, `SELECT to_regclass(${literal(table)})`)) !== undefined) return;
  const create = `CREATE TABLE IF NOT EXISTS ${table} (${columns})`;
  try {
    await connection.run(`SELECT pg_advisory_xact_lock(hashtext(${literal(table)})); ${create}`);
  } catch (cause) {
    if (!hasState(cause, "42501")) throw cause;
    throw new MillraceError(
      "PERMISSION_DENIED",
      `A stream needs the table ${table}, and this role may not create it.`,
      {
        hint: `Ask for the CREATE right in schema ${identifier(schema)}, or for the tables that docs/streams.md lists, starting with: ${create}`,
        cause,
      },
    );
  }
}

export async function openTables(connection: Connection, schema: string, stream: string): Promise<void> {
  const tables = tablesIn(schema, stream);
  for (const [name, columns] of Object.entries(DEFINITIONS)) {
    await createMissing(connection, schema, tables[name as keyof Tables], columns);
  }
  const version = await selectValue(
    connection,
    `${AT_ONCE}; INSERT INTO ${tables.streams} (name, version) SELECT ${tables.stream}, ${VERSION}
       WHERE NOT EXISTS (SELECT FROM ${tables.streams} WHERE name = ${tables.stream}) ON CONFLICT DO NOTHING;
     SELECT version FROM ${tables.streams} WHERE name = ${tables.stream}`,
  );
  if (Number(version) === VERSION) return;
  throw new MillraceError(
    "UNSUPPORTED_CHECKPOINT",
    `The checkpoint ${quoted(stream)} has version ${version}, and this millrace reads version ${VERSION}.`,
    {
      hint: "Upgrade millrace, or start afresh under a new checkpoint name.",
    },
  );
}

/** Rows for a FROM clause. `columns` is such as `unit text, next_offset bigint`. */
export function recordSet(rows: readonly object[], columns: string): string {
  return `json_to_recordset(${literal(JSON.stringify(rows))}) AS given(${columns})`;
}

/** Keeps each statement's text to a few megabytes. */
export function* inBatches<T>(items: Iterable<T>, bytesOf: (item: T) => number): Generator<T[]> {
  let batch: T[] = [];
  let bytes = 0;
  for (const item of items) {
    batch.push(item);
    bytes += bytesOf(item) + 64;
    if (bytes < 2 << 20) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
