import { sharedCopy } from "../columns/pack.js";
import type { Job } from "../execute/job/job.js";
import type { Reservation } from "../memory/budget.js";
import { SpillFile } from "../memory/spill.js";
import { type Segment, SMALL_RUN_BYTES, segmentOf } from "../operators/state/segment.js";

/** State may take this share of what the calling thread holds. The rest is for an epoch's shuffles. */
const SHARE_OF_BUDGET = 0.5;

/** Rows of state that never change once they are written: in memory while the budget allows, and after that on disk. */
export class Run {
  readonly segments: Segment[] = [];
  rows = 0;
  bytes = 0;
  minExpiry = Number.POSITIVE_INFINITY;
  maxExpiry = Number.NEGATIVE_INFINITY;
  /** Keeps the run beyond the job that made it. The caller then releases it. */
  readonly keep: () => void;
  private readonly reservation: Reservation;
  private readonly file: SpillFile;
  private job: Job | undefined;

  constructor(job: Job) {
    this.job = job;
    this.reservation = job.host.storeBudget.reserve();
    this.file = new SpillFile(job.spillFolder, (bytes) => this.job?.progress.measure("spill.bytes", bytes));
    const forget = job.scope.defer(() => this.release());
    this.keep = () => {
      this.job = undefined;
      forget();
    };
  }

  /** How many more bytes may stay in memory. */
  get room(): number {
    const { budget } = this.reservation;
    return SHARE_OF_BUDGET * budget.limit - budget.used;
  }

  add(bytes: Uint8Array): void {
    const segment = segmentOf(bytes);
    this.rows += segment.rows;
    this.bytes += segment.bytes;
    this.minExpiry = Math.min(this.minExpiry, segment.minExpiry);
    this.maxExpiry = Math.max(this.maxExpiry, segment.maxExpiry);
    this.segments.push({ ...segment, block: this.placed(bytes) });
  }

  release(): void {
    this.segments.length = 0;
    this.reservation.release();
    this.file.close();
  }

  private placed(bytes: Uint8Array): Segment["block"] {
    const staysAsItIs = this.bytes <= SMALL_RUN_BYTES || bytes.buffer instanceof SharedArrayBuffer;
    if (!staysAsItIs && bytes.length > this.room) return this.file.append(bytes);
    this.reservation.resize(this.reservation.bytes + bytes.length);
    return staysAsItIs ? bytes : sharedCopy(bytes);
  }
}
