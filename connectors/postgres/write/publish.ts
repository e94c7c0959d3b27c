// Moves rows from a table on the server into the target, by INSERT or by upsert.
import { type Connection, selectValue } from "../link/connection.js";
import { hasState, type ServerError } from "../link/failure.js";
import { identifier, identifiers } from "../sql.js";
import { isAboutRow, sift, underSavepoint } from "./sift.js";
import { insertFrom, upsertFrom } from "./statements.js";
import { isKeyOf, type Target } from "./target.js";

export interface Counts {
  readonly rows: number;
  readonly inserted?: number;
  readonly updated?: number;
}

/** A table with the target's columns, by name. */
export interface StagedRows {
  /** In SQL. */
  readonly table: string;
  /** Set when it is known that no key repeats. */
  readonly hasDistinctKeys?: boolean;
  /** Present when a column numbers the rows from 0, perhaps with gaps. Then the last of a key wins, and errors are traced. */
  readonly numbered?: {
    readonly column: string;
    /** One more than the highest number. */
    readonly count: number;
    /** Sets the row aside, or throws. */
    refuse(row: number, error: ServerError): void | Promise<void>;
  };
}

const MOST_DEADLOCKS = 3;

const byPolicy = (error: unknown): error is ServerError =>
  hasState(error, "42501") && Reflect.get(error, "routine") === "ExecWithCheckOptions";

class Publication {
  private readonly connection: Connection;
  private readonly target: Target;
  private readonly staged: StagedRows;
  private hasRepeats = false;
  private racing = false;
  private isIndexed = false;
  inserted = 0;
  updated = 0;

  constructor(connection: Connection, target: Target, staged: StagedRows) {
    this.connection = connection;
    this.target = target;
    this.staged = staged;
  }

  /** Picking the last row of each key sorts them all, so it is worth finding out that no key repeats. */
  async survey(): Promise<void> {
    const { table, hasDistinctKeys } = this.staged;
    const key = identifiers(this.target.key);
    await this.connection.run(`ANALYZE ${table} (${key})`);
    if (hasDistinctKeys) return;
    const repeated = `SELECT 1 FROM ${table} GROUP BY ${key} HAVING count(*) > 1 LIMIT 1`;
    this.hasRepeats = (await selectValue(this.connection, repeated)) !== undefined;
  }

  /** Writes the rows numbered `from` up to `to`, or else all. */
  async write(range?: { from: number; to: number }): Promise<void> {
    const { connection, target, staged } = this;
    if (range && staged.numbered && !this.isIndexed) {
      const column = identifier(staged.numbered.column);
      await connection.run(`CREATE INDEX ON ${staged.table} (${column}); ANALYZE ${staged.table} (${column})`);
      this.isIndexed = true;
    }
    const rows = this.rowsIn(range);
    if (target.key.length > 0) await this.upsert(rows);
    else await underSavepoint(connection, () => connection.run(insertFrom(target, rows)));
  }

  private rowsIn(range: { from: number; to: number } | undefined): string {
    const { table, numbered } = this.staged;
    const place = numbered ? identifier(numbered.column) : "ctid";
    const where = range ? ` WHERE ${place} >= ${range.from} AND ${place} < ${range.to}` : "";
    if (!this.hasRepeats) return range ? `(SELECT * FROM ${table}${where})` : table;
    const key = identifiers(this.target.key);
    return `(SELECT DISTINCT ON (${key}) * FROM ${table}${where} ORDER BY ${key}, ${place} DESC)`;
  }

  private async upsert(rows: string): Promise<void> {
    const { connection, target } = this;
    // A deferrable constraint cannot serve ON CONFLICT.
    const canRace = !target.facts?.uniqueKeys.some((unique) => isKeyOf(target.key, unique) && unique.isDeferrable);
    for (let deadlocks = 0; ; ) {
      try {
        const result = await underSavepoint(connection, () => connection.run(upsertFrom(target, rows, this.racing)));
        this.updated += Number(result.rows[0][0]);
        this.inserted += Number(result.rows[0][1]);
        return;
      } catch (error) {
        if (hasState(error, "23505") && canRace && !this.racing) this.racing = true;
        else if (!hasState(error, "40P01") || ++deadlocks > MOST_DEADLOCKS) throw error;
      }
    }
  }
}

/** The target is locked and ready. Gives the counts for an upsert. */
export async function publishRows(
  connection: Connection,
  target: Target,
  staged: StagedRows,
): Promise<Omit<Counts, "rows">> {
  const publication = new Publication(connection, target, staged);
  // Compiling these statements takes longer than it saves; the memory keeps the join of an upsert off the disk.
  await connection.run(`SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL jit = off;
    SELECT set_config('work_mem', '64MB', true) WHERE pg_size_bytes(current_setting('work_mem')) < 64 * 2 ^ 20`);
  if (target.key.length > 0) await publication.survey();
  const { numbered } = staged;
  if (!numbered) await publication.write();
  else {
    await sift(numbered.count, {
      attempt: (from, to) => publication.write(to - from < numbered.count ? { from, to } : undefined),
      blames: (error) => isAboutRow(error) || byPolicy(error),
      refuse: numbered.refuse,
    });
  }
  const { inserted, updated } = publication;
  return target.key.length > 0 ? { inserted, updated } : {};
}
