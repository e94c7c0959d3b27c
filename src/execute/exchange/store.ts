import { sharedCopy } from "../../columns/pack.js";
import type { MemoryBudget, Reservation } from "../../memory/budget.js";
import { SpillFile } from "../../memory/spill.js";
import type { Progress } from "../job/progress.js";
import type { OwnedScope } from "../job/scope.js";
import type { Block, ShuffledBlock } from "../stage/spec.js";

export interface Stored {
  readonly block: Block;
  readonly rows: number;
  readonly bytes: number;
  /** The partition that made it. */
  readonly partition: number;
}

const WORTH_SHARING = 32 << 10;

/** What a store needs of the job that fills it. */
interface Owner {
  readonly host: { readonly storeBudget: MemoryBudget };
  readonly spillFolder: string;
  readonly progress: Pick<Progress, "measure">;
  readonly scope: OwnedScope;
}

/** Rows between two stages, by bucket: in memory while the session's budget allows, and after that on disk. */
export class BlockStore {
  rows = 0;
  bytes = 0;
  private readonly buckets = new Map<number, Stored[]>();
  private readonly reservation: Reservation;
  private readonly file: SpillFile;
  /** Keeps the store beyond its job. The caller then releases it. */
  readonly keep: () => void;

  /** With `shared`, the blocks lie in memory that the threads share, so that reading them again copies nothing. */
  constructor(
    private readonly job: Owner,
    private readonly shared = false,
  ) {
    this.reservation = job.host.storeBudget.reserve();
    this.file = new SpillFile(job.spillFolder, (bytes) => job.progress.measure("spill.bytes", bytes));
    this.keep = job.scope.defer(() => this.release());
  }

  add({ bucket, rows, block }: ShuffledBlock, partition: number): void {
    const bytes = block.length;
    const fits = this.reserve(bytes);
    if (!fits) this.reserve(-bytes);
    const list = this.buckets.get(bucket) ?? [];
    list.push({ block: fits ? this.held(block) : this.file.append(block), rows, bytes, partition });
    this.buckets.set(bucket, list);
    this.rows += rows;
    this.bytes += bytes;
  }

  /** A bucket's blocks, in the order of the partitions that made them. */
  peek(bucket = 0): readonly Stored[] {
    return this.buckets.get(bucket)?.sort((a, b) => a.partition - b.partition) ?? [];
  }

  bytesIn(bucket: number): number {
    return this.peek(bucket).reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Hands a bucket's blocks over one at a time, and lets go of each. */
  *drain(bucket = 0): Generator<Stored> {
    const list = [...this.peek(bucket)].reverse();
    this.buckets.delete(bucket);
    for (let stored = list.pop(); stored; stored = list.pop()) {
      if (stored.block instanceof Uint8Array) this.reserve(-stored.bytes);
      yield stored;
    }
  }

  release(): void {
    this.buckets.clear();
    this.reserve(-this.reservation.bytes);
    this.file.close();
  }

  private held(block: Uint8Array): Uint8Array {
    return this.shared && block.length >= WORTH_SHARING ? sharedCopy(block) : block;
  }

  private reserve(bytes: number): boolean {
    this.job.progress.measure("memory.bytes", bytes);
    return this.reservation.resize(Math.max(this.reservation.bytes + bytes, 0));
  }
}
