import {
  type Field,
  type JobContext,
  MillraceError,
  type PassingColumn,
  type ScanRequest,
  type Table,
} from "millrace/connector";
import { exactDecimal, METADATA, metadataOf } from "../catalog/types.js";
import type { ReadOptions } from "../check-options.js";
import type { Connection } from "../connection/connection.js";
import type { Database } from "../connection/database.js";
import { hasState } from "../connection/failure.js";
import { jdbcTable } from "../jdbc/read.js";
import { type Partition, partitionsByColumn, partitionsByPages } from "./partitions.js";
import { Pushdown, typeOf } from "./pushdown.js";
import type { Relation, SourceColumn } from "./relation.js";
import type { Locks } from "./snapshot.js";
import { SnapshotRead } from "./snapshot-read.js";

export interface Split {
  readonly block: Uint8Array;
}

/** Groups of types that have values which the engine's types lack, and that read each other's text. */
const WIDER_THAN_OURS = [["date", "timestamp", "timestamptz"], ["numeric"], ["array"]];

/** A column that nothing looks at on its way to another table goes as text, in which every value is exact. */
function passesAsText({ type }: SourceColumn, { target }: PassingColumn): boolean {
  const kin = WIDER_THAN_OURS.find((bases) => bases.includes(type.base));
  const landing = target?.metadata?.[METADATA.base];
  if (type.base === "numeric" && landing?.startsWith("float")) return true;
  if (!kin || landing === undefined) return kin !== undefined;
  return kin.includes(landing) || (type.base !== "array" && (landing === "text" || landing === "varchar"));
}

/** The same relation, if none of its columns does. */
export function passingAsText(relation: Relation, passages: readonly PassingColumn[], sink: string): Relation {
  const columns = relation.columns.map((column) => {
    const passage = passages.find(({ name }) => name === column.name);
    return sink === "postgres" && passage && passesAsText(column, passage) ? { ...column, asText: true } : column;
  });
  return columns.some(({ asText }) => asText) ? { ...relation, columns } : relation;
}

/** Second readings, as text, of the numerics that are rounded. */
function exactColumns({ columns }: Relation): SourceColumn[] {
  const isRounded = ({ type, asText }: SourceColumn): boolean =>
    !asText && (type.element ?? type).base === "numeric" && !exactDecimal(type.element ?? type);
  return columns.filter(isRounded).map((column) => {
    let alias = `${column.name}::text`;
    while (columns.some(({ name }) => name === alias)) alias += "_";
    return { ...column, asText: true, alias };
  });
}

export function fieldOf(column: SourceColumn): Field {
  const metadata = { ...metadataOf(column.type), ...(column.asText && { [METADATA.textOf]: column.type.base }) };
  return { name: column.alias ?? column.name, type: typeOf(column), metadata };
}

/** A sum fails with the same code wherever it is added up. */
function asOwnOverflow(error: unknown): unknown {
  if (!(error instanceof MillraceError) || !hasState(error.cause, "22003")) return error;
  const hint = "Cast the column to a decimal before summing it.";
  return new MillraceError("ARITHMETIC_OVERFLOW", error.reason, { hint, cause: error.cause });
}

export function tableOf(
  relation: Relation,
  database: Database,
  options: ReadOptions,
  context: JobContext,
): Table<undefined, Split> {
  const exact = exactColumns(relation);
  const readable = { ...relation, columns: [...relation.columns, ...exact] };
  const pushdown = new Pushdown(readable);
  const { predicates, pushdown: pushes = true } = options;
  const honoured = (request: ScanRequest): ScanRequest => (pushes ? request : { ...request, limit: undefined });

  async function partitionsOf(connection: Connection, { aggregate, limit }: ScanRequest): Promise<Partition[]> {
    const connections = database.pool.limit;
    if (predicates?.length) return predicates.map((predicate) => `(${predicate}\n)`);
    if (aggregate || limit !== undefined) return [undefined];
    if (options.partitionColumn !== undefined) return partitionsByColumn(connection, relation, options, connections);
    return partitionsByPages(relation.pages ?? 0, options, connections, database.isEmbedded);
  }

  /** A column or a predicate may be all that brings a table into the plan, so the probe has them too. */
  function locksOf(request: ScanRequest): Locks {
    const anyPartition = predicates?.length ? `((${predicates.join("\n) OR (")}\n))` : undefined;
    return { lock: relation.lock, probe: pushdown.query({ ...request, limit: 0 }, anyPartition) };
  }

  function exactForm(passage: PassingColumn, sink: string): Field | undefined {
    const column = exact.find(({ name }) => name === passage.name);
    return column && sink === "postgres" && passesAsText(column, passage) ? fieldOf(column) : undefined;
  }

  async function* splits(request: ScanRequest): AsyncGenerator<Split> {
    const queries = async (connection: Connection): Promise<string[]> =>
      (await partitionsOf(connection, request)).map((partition) => pushdown.query(request, partition));
    try {
      for await (const block of new SnapshotRead(
        database,
        { ...locksOf(request), snapshot: relation.snapshot, queries },
        context,
      ).blocks())
        yield { block };
    } catch (error) {
      throw request.aggregate ? asOwnOverflow(error) : error;
    }
  }

  function passing(passages: readonly PassingColumn[], sink: string): Table<undefined, Split> {
    const passed = passingAsText(relation, passages, sink);
    return passed === relation ? table : tableOf(passed, database, options, context);
  }

  const table: Table<undefined, Split> = {
    schema: relation.columns.map(fieldOf),
    fitting: { passing, exactForm: exact.length > 0 ? exactForm : undefined },
    estimate: relation.estimate,
    remote: jdbcTable(
      readable,
      database,
      options,
      context,
      locksOf({ columns: relation.columns.map(({ name }) => name), filters: [] }),
      (connection) => partitionsOf(connection, { columns: [], filters: [] }),
    ),
    scan: (request) => ({ shared: undefined, splits: splits(honoured(request)) }),
    describe: (request) => `postgres ${database.label}: ${pushdown.query(honoured(request)).replace(/\s*\n\s*/g, " ")}`,
    takesFilter: (predicate) => (pushes && pushdown.condition(predicate) ? "exact" : "no"),
    // Predicates need not cover each row once, so the whole relation cannot stand in for them.
    takesAggregate: (aggregate) => pushes && !predicates?.length && pushdown.aggregation(aggregate) !== undefined,
  };
  return table;
}
