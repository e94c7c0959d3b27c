// The second piece of a write: load parts into the target, on one connection, inside the caller's transaction.
import { MillraceError } from "millrace/connector";
import type { Part } from "../encode/encoder.js";
import { KeyCensus } from "../encode/key-prints.js";
import { type Connection, copyInStatement } from "../link/connection.js";
import { hasState, type ServerError } from "../link/failure.js";
import { identifier, literal } from "../sql.js";
import { type Copier, copierFor, type LoadContext } from "./copier.js";
import { lockTarget, readyTarget } from "./enter.js";
import { FullLedger } from "./ledger.js";
import { type Counts, publishRows } from "./publish.js";
import { errorFor, rejectionFor } from "./refused.js";
import { isAboutRow } from "./sift.js";
import { columnList, createIndexes, insertFrom, lockTable, makeReady, needsInsert, upsertFrom } from "./statements.js";
import type { Target } from "./target.js";

export interface Load {
  /** The target as it was found once locked. A later transaction may start from it. */
  readonly target: Target;
  /** Parts must come in order, one at a time. */
  put(part: Part): Promise<void>;
  /** Writes what is left. Indexes, and the commit, are the caller's. */
  end(): Promise<Counts>;
  /** Frees its scratch space, however it ended. */
  close(): void;
}

/** Locks the target, and creates, widens or empties it as the mode says. */
export async function startLoad(connection: Connection, planned: Target, context: LoadContext): Promise<Load> {
  const target = await lockTarget(connection, planned);
  await readyTarget(connection, target);
  if (needsInsert(target)) return TemporaryLoad.start(connection, target, context);
  const copier = copierFor({ connection, target, context, table: target.table });
  return {
    target,
    put: (part) => copier.put(part),
    end: async () => ({ rows: await copier.end() }),
    close: () => copier.close(),
  };
}

const TEMPORARY = { name: "millrace_rows", sql: "pg_temp.millrace_rows" };

/** A name that none of the target's columns has. */
function placeColumn({ columns }: Target): string {
  let place = "millrace_place";
  while (columns.some(({ name }) => name === place)) place += "_";
  return place;
}

function createTemporary(target: Target): string {
  const place = `${identifier(placeColumn(target))} bigint GENERATED ALWAYS AS IDENTITY (MINVALUE 0 CACHE 100000)`;
  const columns = target.columns.map(
    ({ name, type, collation }) => `${identifier(name)} ${type.sql}${collation ? ` COLLATE ${collation}` : ""}`,
  );
  return `CREATE TEMPORARY TABLE ${TEMPORARY.name} (${[place, ...columns].join(", ")}) ON COMMIT DROP`;
}

/** Copies into a temporary table that numbers the rows as the ledger does, and publishes from there. */
class TemporaryLoad implements Load {
  readonly target: Target;
  private readonly connection: Connection;
  private readonly context: LoadContext;
  private readonly ledger: FullLedger;
  private readonly copier: Copier;
  private readonly keys = new KeyCensus();
  private refused = 0;

  private constructor(connection: Connection, target: Target, context: LoadContext) {
    this.connection = connection;
    this.target = target;
    this.context = context;
    this.ledger = new FullLedger(target.request.schema, context);
    const sequence = `pg_get_serial_sequence(${literal(TEMPORARY.sql)}, ${literal(placeColumn(target))})`;
    const resumeAt = (row: number): Promise<unknown> => connection.run(`SELECT setval(${sequence}, ${row}, false)`);
    this.copier = copierFor({ connection, target, context, table: TEMPORARY, resumeAt });
  }

  static async start(connection: Connection, target: Target, context: LoadContext): Promise<Load> {
    try {
      await connection.run(createTemporary(target));
    } catch (cause) {
      if (!hasState(cause, "42501")) throw cause;
      throw new MillraceError("PERMISSION_DENIED", `This write needs a temporary table: ${cause.message}.`, {
        hint: "Ask for: GRANT TEMPORARY ON DATABASE … TO …",
        cause,
      });
    }
    return new TemporaryLoad(connection, target, context);
  }

  put(part: Part): Promise<void> {
    this.ledger.add(part);
    this.keys.add(part.prints);
    return this.copier.put(part);
  }

  async end(): Promise<Counts> {
    const rows = await this.copier.end();
    const refuse = (row: number, error: ServerError): Promise<void> => this.refuse(row, error);
    const numbered = { column: placeColumn(this.target), count: this.ledger.rows, refuse };
    return publishRows(this.connection, this.target, {
      table: TEMPORARY.sql,
      rows,
      numbered,
      hasDistinctKeys: this.keys.areDistinct(),
    });
  }

  close(): void {
    this.copier.close();
    this.ledger.close();
  }

  private async refuse(row: number, error: ServerError): Promise<void> {
    const rejection = rejectionFor(error, TEMPORARY.name, this.target, this.ledger.trace(row));
    if (!this.context.rejecting || !isAboutRow(error)) throw errorFor(rejection, error);
    this.context.reject(rejection);
    if (++this.refused % 1000 === 0) await this.context.flushRejections();
  }
}

/** What a load on one connection runs, less its savepoints, settings and looks at the catalog. */
export function loadStatements(target: Target): string[] {
  const copyInto = (table: string): string =>
    copyInStatement(`${table} (${columnList(target)})`, target.encoding.format);
  const publish = target.key.length > 0 ? upsertFrom : insertFrom;
  const rows = needsInsert(target)
    ? [createTemporary(target), copyInto(TEMPORARY.sql), publish(target, TEMPORARY.sql)]
    : [copyInto(target.table.sql)];
  return ["BEGIN", ...lockTable(target), ...makeReady(target), ...rows, ...createIndexes(target), "COMMIT"];
}
