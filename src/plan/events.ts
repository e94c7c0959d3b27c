/** A node of a running plan. */
export interface PlanNode {
  readonly id: number;
  readonly kind: string;
  /** The node's line in `explain`. */
  readonly text: string;
  readonly inputs: readonly number[];
}

/** What a node has given so far, and the milliseconds that threads have spent in it. */
export interface NodeMetrics {
  rows: number;
  bytes: number;
  milliseconds: number;
}

export interface JobProgress {
  readonly rowsRead: number;
  readonly rowsWritten: number;
  readonly rejected: number;
  readonly bytesRead: number;
  /** What the sources expect to read, when all of them know. */
  readonly totalBytes?: number;
  /** By node id. */
  readonly nodes: Readonly<Record<number, NodeMetrics>>;
  /** The engine's `memory.bytes`, `spill.bytes` and `sink.waitMilliseconds`, and whatever connectors measure. */
  readonly counters: Readonly<Record<string, number>>;
}

interface OfJob<Kind extends string> {
  readonly kind: Kind;
  readonly job: number;
  /** Milliseconds since 1970. */
  readonly time: number;
}

/** What a session tells of its work. Events are plain data, and hold no password. */
export type JobEvent =
  | (OfJob<"jobStart"> & { readonly action: string })
  /** The root comes first. A job that has to run again sends its new plan. */
  | (OfJob<"plan"> & { readonly nodes: readonly PlanNode[] })
  | (OfJob<"progress"> & JobProgress)
  /** One partition, done. Worker 0 is the calling thread. */
  | (OfJob<"task"> & { readonly stage: number; readonly worker: number; readonly milliseconds: number })
  | (OfJob<"note"> & { readonly text: string })
  /** Sent for the first hundred. `node` is the scan that read the row. */
  | (OfJob<"reject"> & { readonly node?: number; readonly place?: string; readonly reason: string })
  | (OfJob<"jobEnd"> & JobProgress & { readonly error?: { readonly code: string; readonly message: string } });
