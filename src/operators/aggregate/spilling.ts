import type { Chunk } from "../../columns/chunk.js";
import { pack, unpack } from "../../columns/pack.js";
import { partitionRows } from "../../columns/partition.js";
import type { Reservation } from "../../memory/budget.js";
import { type Extent, readExtent, type SpillFile } from "../../memory/spill.js";
import { rowsPerChunk } from "../chunk-size.js";
import type { OperatorContext } from "../context.js";
import { hashRows } from "../hash/index.js";
import { mix } from "../hash/mix.js";
import { type Grouping, Groups } from "./groups.js";

const BUCKETS = 32;
/** States are partitioned about this many bytes at a time, so that each bucket's block is worth a write. */
const PARTITIONED_BYTES = 8 << 20;
/** A bucket is not divided again when it is this small or this deep: what is left is a few very large groups. */
const SMALL_BUCKET = 1 << 18;
const MAX_DEPTH = 4;

/**
 * Groups within the memory budget. When it refuses, their states go to disk in buckets by the hash of their keys and
 * the table starts afresh; in the end each bucket is merged by itself, in the order in which it was written.
 */
export class SpillingGroups {
  private readonly reservation: Reservation;
  private readonly buckets: Extent[][] = Array.from({ length: BUCKETS }, () => []);
  private groups: Groups;
  private file: SpillFile | undefined;

  constructor(
    private readonly grouping: Grouping,
    private readonly context: OperatorContext,
    private readonly depth = 0,
    expected = 0,
  ) {
    this.reservation = context.budget.reserve();
    this.groups = new Groups(grouping, expected);
  }

  /** How many it has in memory. */
  get size(): number {
    return this.groups.size;
  }

  update(change: (groups: Groups) => void): void {
    change(this.groups);
    const { size, byteLength } = this.groups;
    if (this.reservation.resize(byteLength) || size <= 1) return;
    if (this.depth === 0 || (this.depth < MAX_DEPTH && byteLength > SMALL_BUCKET)) this.spill();
  }

  *results(): Generator<Chunk> {
    if (!this.file) return yield* this.groups.results();
    this.spill();
    for (const extents of this.buckets) {
      const bucket = new SpillingGroups(this.grouping, this.context, this.depth + 1);
      try {
        for (const extent of extents) bucket.update((groups) => groups.merge(unpack(readExtent(extent))));
        yield* bucket.results();
      } finally {
        bucket.release();
      }
    }
  }

  release(): void {
    this.reservation.release();
    this.file?.close();
  }

  private spill(): void {
    this.file ??= this.context.spillFile();
    const { groups } = this;
    for (const chunk of groups.states(rowsPerChunk(groups.size, groups.byteLength, Infinity, PARTITIONED_BYTES))) {
      for (const part of partitionRows([chunk], (states) => this.bucketsOf(states), BUCKETS)) {
        this.buckets[part.bucket].push(this.file.append(pack(part.chunk)));
      }
    }
    this.groups = new Groups(this.grouping);
    this.reservation.release();
  }

  /** The shuffle and the levels above have used the hash already, so each level mixes it anew. */
  private bucketsOf({ columns, length }: Chunk): Int32Array {
    const buckets = hashRows(columns.slice(0, this.grouping.keyTypes.length), length);
    for (let row = 0; row < length; row++) buckets[row] = mix(buckets[row] + this.depth) & (BUCKETS - 1);
    return buckets;
  }
}
