// A stage as plain data: what a thread needs to run any of its partitions.

import type { Many } from "../../backpressure/paced.js";
import type { Chunk } from "../../columns/chunk.js";
import type { Rejection } from "../../contracts/context.js";
import type { Extent } from "../../memory/spill.js";
import type { Best } from "../../operators/state/best-rows.js";
import type { TraceLayout } from "../../operators/state/layout.js";
import type { TraceRead } from "../../operators/state/read.js";
import type { Update } from "../../operators/state/update.js";
import type { Added } from "../../plan/accumulators.js";
import type { NodeMetrics } from "../../plan/events.js";
import type { Attribute, Expression } from "../../plan/expression.js";
import type { ScanRequest } from "../../plan/predicate.js";
import type * as Plan from "../../plan/relation.js";
import type { Settings } from "../../plan/settings.js";
import type { UserCode } from "../../plan/user-code.js";
import type { Field } from "../../types/types.js";

/** A packed chunk, in memory or spilled. */
export type Block = Uint8Array | Extent;

export interface BlocksSplit {
  readonly blocks: readonly Block[];
  /** For a shuffled join, whose `blocks` are the other side's. */
  readonly build?: readonly Block[];
}

export interface RangeSplit {
  readonly first: number;
  readonly rows: number;
}

/** The id of the plan node that a part's metrics count towards. */
interface Measured {
  readonly node?: number;
}

export interface ScanInput {
  readonly kind: "scan";
  readonly module: string;
  readonly shared: unknown;
  readonly request: ScanRequest;
  readonly schema: readonly Field[];
  /** The columns of the source's plain rows, of which `schema` has some. */
  readonly rowSchema: readonly Field[];
}

/** How a split becomes chunks. The splits of `chunks` are iterables of chunks, so it stays on the calling thread. */
export type Input = Measured &
  (
    | ScanInput
    | { readonly kind: "range"; readonly step: number }
    | { readonly kind: "blocks" }
    | { readonly kind: "chunks" }
    | { readonly kind: "join"; readonly join: Plan.Join }
    /** A split is a `TraceSplit`, and for an update also a `BlocksSplit` of the new rows. */
    | (TraceRead & { readonly kind: "trace"; readonly update?: Update })
  );

export interface SortStep {
  readonly kind: "sort";
  readonly keys: readonly Plan.SortKey[];
  readonly columns: readonly Attribute[];
}

/** One operator. Its plan nodes are cut off from their inputs. */
export type Step = Measured &
  (
    | { readonly kind: "loop"; readonly nodes: readonly (Plan.Filter | Plan.Project)[] }
    | { readonly kind: "asyncCalls"; readonly project: Plan.Project }
    | { readonly kind: "limit"; readonly count?: number; readonly offset: number }
    | { readonly kind: "partialAggregate"; readonly aggregate: Plan.Aggregate }
    | { readonly kind: "observe"; readonly aggregate: Plan.Aggregate }
    | { readonly kind: "finalAggregate"; readonly aggregate: Plan.Aggregate }
    | { readonly kind: "bestRows"; readonly best: Best; readonly layout: TraceLayout }
    | { readonly kind: "finishGroups"; readonly aggregate: Plan.Aggregate }
    /** `build` and `matched` are memory that the threads share. */
    | { readonly kind: "probe"; readonly join: Plan.Join; readonly build: Uint8Array; readonly matched?: Uint8Array }
    | SortStep
    | Plan.Expand
    | Plan.Generate
    | Plan.Sample
    | Plan.Transform
    | Plan.Window
    | Plan.SessionWindow
  );

/** What holds rows over all of a thread's partitions, just before a shuffle. */
export type Collecting = Measured &
  (
    | { readonly kind: "partialAggregate"; readonly aggregate: Plan.Aggregate }
    | (Omit<SortStep, "kind"> & { readonly kind: "top"; readonly count: number })
  );

/** Which of `count` buckets a row goes to. */
export type Partitioning = { readonly count: number } & (
  | { readonly kind: "hash"; readonly keys: readonly Expression[]; readonly columns: readonly Attribute[] }
  | { readonly kind: "columns"; readonly keys: readonly number[] }
  | (Omit<SortStep, "kind"> & { readonly kind: "range"; readonly sample: Uint8Array })
);

export interface ShuffleEnding {
  readonly kind: "shuffle";
  readonly collecting?: Collecting;
  /** Without it there is one bucket, and each partition's rows stay together. */
  readonly partitioning?: Partitioning;
}

export interface SinkEnding {
  readonly kind: "sink";
  readonly module: string;
  readonly shared: unknown;
  readonly schema: readonly Field[];
}

/** Gives the segments of a new run, as blocks. With `cancels`, rows of opposite weights may still be among them. */
export interface RunEnding {
  readonly kind: "run";
  readonly layout: TraceLayout;
  readonly cancels: boolean;
  /** How many bytes of segments each thread may put straight into shared memory, where they are to stay. */
  readonly sharedBytes: number;
}

export type Ending = { readonly kind: "chunks" } | ShuffleEnding | SinkEnding | RunEnding;

export interface Pipeline {
  readonly kind: "pipeline";
  readonly input: Input;
  readonly steps: readonly Step[];
  readonly ending: Ending;
  /** All the users' code that it calls. */
  readonly code: readonly UserCode[];
}

export interface StageSpec {
  readonly work: Pipeline | { readonly kind: "inspect"; readonly module: string };
  readonly settings: Settings;
  readonly rejecting: boolean;
  readonly spillFolder: string;
}

export interface ShuffledBlock {
  readonly bucket: number;
  readonly rows: number;
  readonly block: Uint8Array;
}

/** What a partition gives the calling thread. */
export type Output =
  | {
      readonly kind: "chunk";
      readonly chunk: Chunk /** The same rows, where they came packed. */;
      readonly block?: Uint8Array;
    }
  | { readonly kind: "blocks"; readonly blocks: readonly ShuffledBlock[] }
  /** A sink's part, or the result of `inspect`. */
  | { readonly kind: "part"; readonly part: unknown }
  | { readonly kind: "rejections"; readonly reading: boolean; readonly rejections: readonly Rejection[] };

/** What a thread has done since it last said. */
export interface Tally {
  rowsRead: number;
  rowsSent: number;
  bytesRead: number;
  bytesSpilled: number;
  /** What its operators hold now. */
  memory: number;
  /** Milliseconds since 1970. */
  start: number;
  end: number;
  milliseconds: number;
  /** The part of that time in which the sink's encoder ran. */
  encodeMilliseconds: number;
  readonly nodes: Record<number, NodeMetrics>;
  readonly notes: string[];
  /** For the accumulators of users' modules. */
  readonly added: Added[];
  /** The packed states of `observe` steps, with their nodes. */
  readonly observed: [node: number, states: Uint8Array][];
}

/** Turns the chunks at the end of a thread's pipelines into what the calling thread gets. */
export interface Writer {
  write(chunk: Chunk, partition: number): Many<Output>;
  endPartition?(partition: number): Many<Output>;
  close?(): Many<Output>;
}
