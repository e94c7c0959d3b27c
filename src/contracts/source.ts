import type { RecordBatch } from "apache-arrow";
import type { Many } from "../backpressure/paced.js";
import type { Arena } from "../columns/arena.js";
import type { Chunk, Origins } from "../columns/chunk.js";
import type { Origin } from "../errors/error.js";
import type { Predicate, PushedAggregate, ScanRequest } from "../plan/predicate.js";
import type { DataType, Field } from "../types/types.js";
import type { JobContext, Place, Scope, TaskContext } from "./context.js";
import type { RemoteTable } from "./remote.js";
import type { ChangingTable } from "./row-changes.js";
import type { Anchors, Offsets, SliceRequest, TargetColumn, UnitRange } from "./stream.js";

/**
 * Something to read. The calling thread opens it and cuts it into splits; workers turn splits into chunks. `Shared` and
 * `Split` are plain data. A split may carry bytes that the calling thread took from a socket: typed arrays among
 * its own properties are moved to the worker, not copied, so give it fresh ones.
 */
export interface Source<Options = unknown, Shared = unknown, Split = unknown> {
  /** Finds the schema, and moves no more rows than that takes. It is called for every job. */
  open(options: Options, context: OpenContext): Promise<Table<Shared, Split>> | Table<Shared, Split>;
  /**
   * Gives a split's rows in order: arrays of plain rows, as `createDataFrame` takes them, or batches with just the columns
   * that the request named. It is resumed only when there is room.
   */
  read(split: Split, context: ReadContext<Shared>): Many<readonly unknown[] | Chunk | RecordBatch>;
  /** Any other work that is worth doing in parallel: see `OpenContext.inWorkers`. */
  inspect?(input: unknown, context: TaskContext<undefined>): unknown;
}

export interface OpenContext extends JobContext {
  /** Shared by all the jobs that read this DataFrame, and ended with the session: the place for what was learnt. */
  readonly source: Scope;
  /**
   * Set when it is opened to be followed. `name` is that of the checkpoint, if there is one, and `id` a digest of where
   * that is kept.
   */
  readonly stream?: { readonly name?: string; readonly id?: string };
  /** Calls the source's `inspect` on each input in the workers, and gives the results in order. */
  inWorkers<Result>(inputs: Many<unknown>, estimate?: Estimate): AsyncIterable<Result>;
}

export interface ReadContext<Shared> extends TaskContext<Shared> {
  readonly request: ScanRequest;
  /** The columns that chunks must have. */
  readonly schema: readonly Field[];
  /** Memory for the chunk that is yielded next, which is faster than new buffers. It is taken back when `read` is resumed. */
  readonly arena: Arena;
  /** Counts input towards `estimate.bytes`, for the progress bar. */
  progress(bytes: number): void;
}

/** A guess at size. It decides whether threads pay, and which side of a join is held. */
export interface Estimate {
  readonly rows?: number;
  readonly bytes?: number;
  /** About how many different values a column has, where that is known without reading it. */
  distinctValues?(column: string): number | undefined;
  /** The least and the greatest value of a column of whole numbers or days, where that is known. */
  valueRange?(column: string): readonly [number, number] | undefined;
}

/** An opened source. Only `schema` and `scan` are required. */
export interface Table<Shared = unknown, Split = unknown> extends SupportsPushdown {
  /** Names are unique. */
  readonly schema: readonly Field[];
  scan(request: ScanRequest): Promise<Scan<Shared, Split>> | Scan<Shared, Split>;
  readonly estimate?: Estimate;
  /** Set when its rows may never end. */
  readonly endless?: boolean;
  /** Set when its rows can be read only once, so that a job over it must never run again. */
  readonly readOnce?: boolean;
  /** One line for `explain` and the job page, with no password in it. */
  describe?(request: ScanRequest): string;
  /** Turns origins into places, in the same order. */
  locate?(origins: readonly Origin[]): Promise<readonly Place[]> | readonly Place[];
  /**
   * Follows it as it grows, for a stream. What the feed holds belongs in `context.job`. When `read` throws `GUESS_FAILED`,
   * the source is opened again, and if it then has other columns, the epoch is run again. Tables that must move together
   * give the same feed.
   */
  follow?(): Promise<Feed<Shared, Split>> | Feed<Shared, Split>;
  /** Set when the rows of a followed table can change and go. Its slices then have changes: see `changeFields`. */
  readonly changing?: ChangingTable;
  readonly inference?: Inference<Table<Shared, Split>>;
  readonly fitting?: Fitting<Table<Shared, Split>>;
  readonly remote?: RemoteTable;
}

/** The work of a query that a table can take over. */
export interface SupportsPushdown {
  /** `exact`: no row that fails the filter is given. `partly`: it helps to skip some, and the engine checks again. */
  takesFilter?(predicate: Predicate): "exact" | "partly" | "no";
  /** Set when it can skip rows by the `keys` of a request. */
  readonly takesKeys?: boolean;
  /** A column outside the schema that a request may name, for `input_file_name()`. */
  readonly fileColumn?: string;
  /** Set when it can fetch rows by their keys. A join then adds an `in` of its keys to the filters, if it takes that. */
  readonly looksUpKeys?: boolean;
  takesAggregate?(aggregate: PushedAggregate): boolean;
}

/** For a table that finds its schema from its data. `Next` is the table that takes its place. */
export interface Inference<Next> {
  /** What was detected, by option name, for `millrace schema`. */
  readonly detected?: Readonly<Record<string, unknown>>;
  /**
   * Present while the schema is a guess from a sample. It checks all the data, and gives the table as it really is,
   * without `settle`. The engine calls it before it hands out rows that cannot be taken back, or when `read` has
   * thrown an error with the code `GUESS_FAILED`; then it runs the job again.
   */
  settle?(): Promise<Next>;
  /** Set when `settle` may find more columns, so that an unknown name is no error until it has run. */
  readonly mayGainColumns?: boolean;
  /** Set for a stream when there is nothing yet to find the schema from. It is opened again when rows have come. */
  readonly awaitsRows?: boolean;
  /** For a stream whose schema is found from what it has yet to read. Without `offsets`, that is all, and nothing waits. */
  resume?(offsets: Offsets | undefined): Promise<Next>;
}

/** For a table that can read its columns as a sink would best take them. */
export interface Fitting<Next> {
  /** Offers the columns that reach a sink unchanged. The table that it gives may have other types for them. */
  passing?(columns: readonly PassingColumn[], sink: string): Promise<Next> | Next;
  /**
   * For a column that is rounded as it is read, and that reaches a sink unchanged although the query looks at it: a string
   * column, not in `schema`, which has its exact values and which a scan can be asked for.
   */
  exactForm?(column: PassingColumn, sink: string): Field | undefined;
  /** Offers a stream's source all the columns of an existing target, when its rows go there as they are. */
  shapedAs?(target: readonly TargetColumn[]): Next;
}

export interface PassingColumn {
  readonly name: string;
  /** The column that it lands in, when the target exists. */
  readonly target?: Field;
  /** Otherwise, whether values of this type would be kept as JSON, so that JSON is best handed on as it is written. */
  keptAsJson?(type: DataType): boolean;
}

export interface Scan<Shared, Split> {
  /** Sent once to each worker. */
  readonly shared: Shared;
  /** In the order of the rows. Each is a partition, and is asked for only when a worker is nearly free. */
  readonly splits: Many<Split>;
}

/** The rows between two sets of offsets. It may be scanned several times, so its splits must not move their bytes. */
export interface Slice<Shared = unknown, Split = unknown> extends Pick<Table, "locate" | "estimate"> {
  /** The context's scopes end with the epoch. */
  scan(request: ScanRequest, context: OpenContext): Promise<Scan<Shared, Split>> | Scan<Shared, Split>;
  /** Where the next slice begins. Units that have not moved may be left out. */
  readonly to: Offsets;
  /** Those that go with `to`. A unit that moves and has none here loses the one that it had. */
  readonly anchors?: Anchors;
  /** Set when offsets have moved past nothing that makes a row. */
  readonly empty?: boolean;
  /** Set when more is waiting than fitted. */
  readonly more?: boolean;
  /** Set when it has a changing table's rows as they are now, each key once, in place of all earlier ones. */
  readonly isWhole?: boolean;
  /** For a feed that several tables share: a slice for each of the request's `tables`, which is scanned in place of this. */
  readonly parts?: readonly Slice<Shared, Split>[];
  /** Added to the stream's counters when the slice is committed. */
  readonly counters?: Readonly<Record<string, number>>;
  /** When each of these messages was written, in milliseconds since 1970, or NaN. It orders the changes of different units. */
  timesOf?(origins: Origins): Float64Array;
}

export interface FeedRequest extends SliceRequest {
  /** Those that gave this feed. */
  readonly tables?: readonly Table[];
  /** The changing tables among them of which the query has no rows, as it is new or has changed. Give a whole slice if you can. */
  readonly afresh?: readonly Table[];
}

/**
 * A source that grows. The engine keeps the offsets, and decides when to take a slice. An error with the code
 * `CONNECTION_LOST` or `CONNECTION_FAILED` makes it wait and try again; any other ends the stream.
 */
export interface Feed<Shared = unknown, Split = unknown> {
  /** What it follows, such as its topics. Processes with different subjects may not share a checkpoint. */
  readonly subject?: string;
  /**
   * Where its offsets count, for a feed that gives no anchors. A checkpoint refuses another. By default it is made of the
   * options that are named like an address, such as `url`, `host` and `path`.
   */
  readonly address?: string;
  /** Set when its anchors are cursors, which say where to go on but not which source this is: `address` is checked too. */
  readonly hasCursors?: boolean;
  /** Set when another process would find the same rows in the same units, so that several can share them. */
  readonly shareable?: boolean;
  /** Set when rows carry origins and each unit has an order of its own. Each unit then has its own watermark. */
  readonly ordered?: boolean;
  /** Set when it takes the `letters` of a request. */
  readonly replays?: boolean;
  /** Set once no unit will grow again. */
  readonly ended?: boolean;
  /** It is called often, so it may give what it saw a moment ago, unless `current` is set. */
  units(current: boolean): Promise<ReadonlyMap<string, UnitRange>> | ReadonlyMap<string, UnitRange>;
  /** Gives what is at hand, without waiting for more. */
  take(request: FeedRequest): Promise<Slice<Shared, Split>> | Slice<Shared, Split>;
  /** Nothing before these offsets will be asked for again. */
  committed?(offsets: Offsets): void;
}
