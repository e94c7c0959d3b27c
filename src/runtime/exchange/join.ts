import { concatChunks } from "../../columns/concat.js";
import { pack, unpack } from "../../columns/pack.js";
import { remainingBuildRows } from "../../operators/join/broadcast.js";
import { TABLE_BYTES_PER_ROW } from "../../operators/join/partitioned.js";
import { joinSides } from "../../operators/join/sides.js";
import type { Join, Relation } from "../../plan/relation.js";
import { userCodeOf } from "../../plan/user-calls.js";
import { detached, type Flow, localFlow, withCode, withStep } from "../flow.js";
import type { Job } from "../job.js";
import { readBlock } from "../stage/input.js";
import { blocksFlow, bucketCount, drainBuckets, rowsFlow, runsOf, shuffle } from "./shuffle.js";
import type { BlockStore } from "./store.js";

/** Every thread builds a table of its own over a broadcast side, which stops paying at about this size. */
const BROADCAST_BYTES = 256 << 20;

/**
 * Stores the build side, and goes by its real size. When it is small it is shared with every thread, and the other
 * side streams past it. Otherwise both are shuffled by their keys. `output` may be any of the join's columns.
 */
export async function joined(
  job: Job,
  plan: Join,
  { output, node }: Pick<Join, "output"> & { readonly node: number },
  flowsOf: (input: Relation) => Promise<readonly Flow[]>,
): Promise<Flow[]> {
  const { build, probe, nullAware } = joinSides(plan);
  const join = { ...detached(plan), output };
  const code = userCodeOf(plan);
  const built = await shuffle(job, await flowsOf(build.input));
  const size = built.bytes + built.rows * TABLE_BYTES_PER_ROW;
  const probing = await flowsOf(probe.input);
  if (size <= Math.min(BROADCAST_BYTES, job.pool.threadMemory / 2) || !probe.input.bounded) {
    return broadcast(job, withCode(job, probing, code), built, join, node);
  }

  const count = build.keys.length === 0 || nullAware ? 1 : bucketCount(job, size);
  const deal = (flows: readonly Flow[], { keys, input }: typeof build): Promise<BlockStore> =>
    shuffle(job, flows, { partitioning: { kind: "hash", keys, columns: input.output, count } });
  const builds = await deal([rowsFlow(built)], build);
  built.release();
  const probes = await deal(probing, probe);
  function* splits() {
    for (const run of runsOf(count, (bucket) => builds.bytesIn(bucket) + probes.bytesIn(bucket))) {
      yield { build: drainBuckets(builds, run), blocks: drainBuckets(probes, run) };
    }
  }
  const flow = blocksFlow(splits, builds.bytes + probes.bytes, { kind: "join", join, node });
  return [{ ...flow, code, pinned: code.some(({ kind }) => kind === "closure") }];
}

function broadcast(job: Job, probing: readonly Flow[], built: BlockStore, join: Join, node: number): Flow[] {
  const side = joinSides(join).build;
  const chunks = Array.from(built.drain(), ({ block }) => readBlock(block));
  const types = side.input.output.map(({ type }) => type);
  const build = pack(concatChunks(types, chunks), { shared: true });
  built.release();
  if (!side.tracked) return withStep(probing, { kind: "probe", join, build, node });
  // Flows run in turn, so every thread has marked its matches by the time that the last flow looks at them.
  const matched = new Uint8Array(new SharedArrayBuffer(built.rows));
  const rest = () => [remainingBuildRows(join, unpack(build), matched, job.settings.batchRows)];
  return [...withStep(probing, { kind: "probe", join, build, matched, node }), localFlow(rest, build.length, node)];
}
