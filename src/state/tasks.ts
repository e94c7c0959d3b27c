// The stages that read and write runs. Each task takes one range of hashes, so state belongs to no thread.
import { blocksFlow, bucketCount, drainBuckets, runsOf, shuffle } from "../execute/exchange/shuffle.js";
import type { Job } from "../execute/job/job.js";
import { type Flow, flowOf, runFlows, totalBytes } from "../execute/stage/flow.js";
import type { Collecting } from "../execute/stage/spec.js";
import type { TraceLayout } from "../operators/state/layout.js";
import type { TraceRead, TraceSplit } from "../operators/state/read.js";
import { type Hashes, overlaps } from "../operators/state/segment.js";
import type { Update } from "../operators/state/update.js";
import type { StoredRows } from "../plan/kept.js";
import type { UserCode } from "../plan/user-code.js";
import { Run } from "./run.js";

const HASHES = 2 ** 32;
/** A task reads about this much, which keeps its hash tables near the processor's cache. */
const TASK_BYTES = 4 << 20;

/** Some runs, oldest first, each without the rows that expired by its `floor`. */
export type View = readonly { readonly run: Run; readonly floor: number }[];

export function viewOf(...runs: readonly Run[]): View {
  return runs.map((run) => ({ run, floor: Number.NEGATIVE_INFINITY }));
}

function splitOf(view: View, range: Hashes, probes?: readonly Run[]): TraceSplit {
  const within = ({ segments }: Run) => segments.filter((segment) => overlaps(segment, range));
  const runs = view.map(({ run, floor }) => ({ segments: within(run), floor }));
  return { ...range, runs: runs.filter(({ segments }) => segments.length > 0), probes: probes?.flatMap(within) };
}

/** The hashes that a shuffle puts in its buckets from `first` to `last`. */
function rangeOf(first: number, last: number, count: number): Hashes {
  return { low: Math.ceil((first * HASHES) / count), high: Math.ceil(((last + 1) * HASHES) / count) };
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** The view's rows, added up. With `probes`, only those that share a hash with a row of theirs. */
export function readRuns(job: Job, read: TraceRead, view: View, probes?: readonly Run[]): StoredRows<Flow[]> {
  const [allRows, allBytes] = [sum(view.map(({ run }) => run.rows)), sum(view.map(({ run }) => run.bytes))];
  // How many rows a key has is not known, so a few are assumed.
  const share = probes && allRows > 0 ? Math.min((4 * sum(probes.map(({ rows }) => rows))) / allRows, 1) : 1;
  const bytes = share * allBytes;
  const least = job.pool.pays(bytes) ? 2 * job.pool.size : 1;
  const count = read.layout.keys.length === 0 ? 1 : Math.max(Math.ceil(bytes / TASK_BYTES), least);
  function* splits(): Generator<TraceSplit> {
    for (let task = 0; task < count; task++) yield splitOf(view, rangeOf(task, task, count), probes);
  }
  const open: Flow["open"] = () => ({ input: { kind: "trace", ...read }, splits: splits() });
  return { rows: share * allRows, bytes, partitions: () => [flowOf(open, bytes)] };
}

/** Makes a run of flows whose partitions are ranges of hashes. It ends with the job, unless it is kept. */
export async function writeRun(job: Job, flows: readonly Flow[], layout: TraceLayout, cancels: boolean): Promise<Run> {
  const run = new Run(job);
  const ending = { kind: "run", layout, cancels, sharedBytes: run.room / (job.pool.size + 1) / flows.length } as const;
  for await (const { output } of runFlows(job, flows, ending, true)) {
    if (output.kind === "blocks") for (const { block } of output.blocks) run.add(block);
  }
  return run;
}

export interface Updating {
  readonly update: Update;
  readonly view: View;
  /** What turns the flows' rows into those that the update takes. */
  readonly collecting?: Collecting;
  /** A user's aggregate is needed to merge its states. */
  readonly code?: readonly UserCode[];
}

/** Shuffles rows by the layout's keys into a new run. With `updating`, they first meet the stored rows of their keys. */
export async function sortIntoRun(
  job: Job,
  flows: readonly Flow[],
  layout: TraceLayout,
  updating?: Updating,
): Promise<Run> {
  const count = layout.keys.length === 0 ? 1 : bucketCount(job, totalBytes(flows));
  const partitioning = { kind: "columns", keys: layout.keys, count } as const;
  const store = await shuffle(job, flows, { collecting: updating?.collecting, partitioning });
  function* splits() {
    for (const buckets of runsOf(count, (bucket) => store.bytesIn(bucket))) {
      const blocks = drainBuckets(store, buckets);
      const range = rangeOf(buckets[0], buckets[buckets.length - 1], count);
      if (blocks.length > 0 || layout.keys.length === 0) yield { blocks, ...splitOf(updating?.view ?? [], range) };
    }
  }
  const flow = blocksFlow(splits, store.bytes, updating && { kind: "trace", layout, update: updating.update });
  const code = updating?.code ?? [];
  const pinned = code.some(({ kind }) => kind === "closure");
  const run = await writeRun(job, [{ ...flow, code, pinned }], layout, layout.combining.kind === "weights");
  store.release();
  return run;
}
