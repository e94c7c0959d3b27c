// Moves rows from a table on the server into the target, by INSERT or by upsert.
import { type Connection, checkNow, select, selectValue } from "../connection/connection.js";
import { hasState, type ServerError } from "../connection/failure.js";
import { identifier, identifiers } from "../sql.js";
import type { Lacks } from "./lacks.js";
import type { Trace } from "./ledger.js";
import { type Given, Merge, oneForEachKey } from "./merge.js";
import { noteHeldBack } from "./refused.js";
import { adopt, isAboutRow, isOrphan, sift, underSavepoint } from "./sift.js";
import { insertFrom } from "./statements.js";
import type { Target } from "./target.js";

export interface Counts {
  readonly rows: number;
  readonly inserted?: number;
  readonly updated?: number;
  readonly deleted?: number;
}

/** A table with the target's columns, by name. */
export interface StagedRows extends Pick<Given, "areChanges" | "areUnordered"> {
  /** In SQL. */
  readonly table: string;
  readonly rows: number;
  /** Present when `table` is a subquery. It gives another, of the rows with these numbers. */
  pick?(rows: readonly number[]): string;
  readonly lacks?: Lacks;
  /** Set when it is known that no key repeats. */
  readonly hasDistinctKeys?: boolean;
  /** Present when a column numbers the rows from 0, perhaps with gaps. Then the last of a key wins, and errors are traced. */
  readonly numbered?: {
    readonly column: string;
    /** One more than the highest number. */
    readonly count: number;
    trace(row: number): Trace;
    /** Rejects the row, or throws. */
    refuse(row: number, error: ServerError): void | Promise<void>;
  };
}

const byPolicy = (error: unknown): error is ServerError =>
  hasState(error, "42501") && error.routine === "ExecWithCheckOptions";

interface Some {
  readonly from: number;
  readonly to: number;
  readonly listed?: readonly number[];
}

class Publication {
  private readonly connection: Connection;
  private readonly target: Target;
  private readonly staged: StagedRows;
  private readonly place: string;
  private merge: Merge | undefined;
  private hasRepeats = false;
  private isIndexed = false;
  private appended = 0;

  constructor(connection: Connection, target: Target, staged: StagedRows) {
    this.connection = connection;
    this.target = target;
    this.staged = staged;
    this.place = staged.numbered ? identifier(staged.numbered.column) : "ctid";
  }

  get counts(): Pick<Merge, "inserted" | "updated" | "heldBack"> {
    return this.merge ?? { inserted: this.appended, updated: 0, heldBack: 0 };
  }

  async prepareMerge(): Promise<void> {
    const { connection, target, staged } = this;
    this.merge = await Merge.into(connection, staged.lacks?.narrowed ?? target, staged.lacks?.optional);
    this.hasRepeats = await keysRepeat(connection, target, staged);
  }

  /** Writes the rows whose numbers lie from `from` up to `to`, or only those of them that are `listed`; or else all. */
  async write(some?: Some): Promise<void> {
    const { connection, target, staged, place, merge, hasRepeats } = this;
    const rows = some ? await this.rowsIn(some) : staged.table;
    const lacks = staged.lacks?.bitsOf(place, some?.from, some?.to);
    if (merge)
      return merge.run({
        rows,
        place,
        hasRepeats,
        lacks,
        areChanges: staged.areChanges,
        areUnordered: staged.areUnordered,
        keepsOrder: staged.pick !== undefined,
      });
    this.appended += (await underSavepoint(connection, () => connection.run(insertFrom(target, rows)))).rowCount ?? 0;
  }

  /** Those of the rows that no other with the same key replaces. */
  async lastOfTheirKeys(rows: readonly number[]): Promise<readonly number[]> {
    const { place } = this;
    if (!this.hasRepeats || rows.length === 0) return rows;
    const lasts = oneForEachKey(this.target, { rows: this.staged.table, place, hasRepeats: true });
    const found = await select<{ row: number }>(
      this.connection,
      `SELECT ${place} AS row FROM (${lasts}) AS s WHERE ${place} IN (${rows}) ORDER BY 1`,
    );
    return found.map(({ row }) => row);
  }

  private async rowsIn({ from, to, listed }: Some): Promise<string> {
    const { place } = this;
    const { table, pick } = this.staged;
    if (pick) return pick(listed ?? Array.from({ length: to - from }, (_, i) => from + i));
    if (!this.isIndexed) await this.connection.run(`CREATE INDEX ON ${table} (${place}); ANALYZE ${table} (${place})`);
    this.isIndexed = true;
    return `(SELECT * FROM ${table} WHERE ${place} ${listed ? `= ANY ('{${listed}}')` : `BETWEEN ${from} AND ${to - 1}`})`;
  }
}

/** Compiling these statements takes longer than it saves; the memory keeps the join of an upsert off the disk. */
export const FOR_JOINS = `SET LOCAL jit = off;
  SELECT set_config('work_mem', '64MB', true) WHERE pg_size_bytes(current_setting('work_mem')) < 64 * 2 ^ 20`;

/** Analyzes the staged rows' key, and says whether it repeats. Picking one row of each key sorts them all. */
export async function keysRepeat(connection: Connection, target: Target, staged: StagedRows): Promise<boolean> {
  const { table, hasDistinctKeys, pick } = staged;
  if (pick) return !hasDistinctKeys;
  const key = identifiers(target.key);
  // A small sample tells the planner all that it needs: how many rows, and that their keys differ.
  await connection.run(`SET LOCAL default_statistics_target = 10; ANALYZE ${table} (${key})`);
  const repeated = `SELECT 1 FROM ${table} GROUP BY ${key} HAVING count(*) > 1 LIMIT 1`;
  return !hasDistinctKeys && (await selectValue(connection, repeated)) !== undefined;
}

export type Publish = typeof publishRows;

/** The target is locked and ready. */
export async function publishRows(connection: Connection, target: Target, staged: StagedRows): Promise<Counts> {
  const publication = new Publication(connection, target, staged);
  await connection.run(`${checkNow(connection)}; ${FOR_JOINS}`);
  if (target.key.length > 0) await publication.prepareMerge();
  const { numbered } = staged;
  let offered = staged.rows;
  if (!numbered) await publication.write();
  else {
    const orphans = new Map<number, ServerError>();
    const refuse = (row: number, error: ServerError): void | Promise<void> => {
      offered--;
      return numbered.refuse(row, error);
    };
    await sift(numbered.count, {
      attempt: (from, to) => publication.write(to - from < numbered.count ? { from, to } : undefined),
      blames: (error) => isAboutRow(error) || byPolicy(error),
      refuse: (row, error) => (isOrphan(error, target.facts) ? void orphans.set(row, error) : refuse(row, error)),
    });
    const lasts = new Set(await publication.lastOfTheirKeys([...orphans.keys()]));
    // A later row that lacks columns does not stand for all that an earlier one had.
    for (const [row, error] of staged.lacks?.optional.length ? orphans : [])
      if (!lasts.has(row)) await refuse(row, error);
    await adopt([...lasts], (listed) => publication.write({ from: 0, to: numbered.count, listed }), refuse);
  }
  const { inserted, updated, heldBack } = publication.counts;
  // The server gives the count of the statement that a rule runs in the place of ours.
  const kept = target.facts?.divertsRows ? 0 : inserted;
  const counts = target.key.length > 0 ? { rows: offered - heldBack, inserted, updated } : { rows: kept };
  if (counts.rows < offered) noteHeldBack(target);
  return counts;
}
