import type { Chunk } from "../../../columns/chunk.js";
import { readInt64 } from "../../../columns/exact.js";
import { takeChunk } from "../../../columns/take.js";
import { isNull } from "../../../columns/vector.js";
import type { Epoch } from "../../../connector/stream.js";
import type { Watermark } from "../../../plan/relation.js";
import type { EpochRun } from "../epoch-run.js";
import type { Feeds, SourceHandle } from "../feeds.js";
import type { StreamTarget } from "../spec.js";
import { lineageText } from "./lineage.js";
import type { StateTable } from "./store.js";

const NONE = Number.NEGATIVE_INFINITY;
/** Stands for all the rows whose unit is not known, or has no order. */
const UNORDERED = "";

interface Marks {
  value: number;
  /** When rows last came after all units had been quiet. */
  wokeAt: number;
  /** For each unit that has had rows: its latest event time, and when its last row was read. */
  readonly units: Map<string, [latest: number, seenAt: number]>;
}

type Stored = [value: number, wokeAt: number, units: [string, [number, number]][]];

/**
 * Each unit has a watermark of its own: its latest event time so far, less the delay. A row is late by that of its
 * unit, so what is late does not depend on where epochs were cut. State expires by the least of them, leaving out
 * the units that are idle.
 */
export class WatermarkTracker {
  readonly shape: string;
  private readonly node: Watermark;
  private readonly sources: readonly SourceHandle[];
  private readonly table: StateTable;
  private readonly target: StreamTarget;

  constructor(node: Watermark, sources: readonly SourceHandle[], table: StateTable, target: StreamTarget) {
    this.node = node;
    this.sources = sources;
    this.table = table;
    this.target = target;
    this.shape = `a watermark on ${lineageText(node.column, node.input)}`;
  }

  get value(): number {
    return this.marks().value;
  }

  wouldMove(epoch: Epoch, feeds: Feeds): boolean {
    const marks = this.marks();
    return this.next(marks, epoch, feeds) > marks.value;
  }

  /** Gives the rows that are not late, and moves the watermark on. */
  admit(chunks: readonly Chunk[], run: EpochRun, feeds: Feeds): Chunk[] {
    const { epoch } = run;
    const marks = this.marks();
    const isOrdered = feeds.orderedUnits(this.sources) !== undefined;
    const wasQuiet = [...marks.units.values()].every(([, seenAt]) => !this.isRecent(seenAt, epoch));
    if (wasQuiet && chunks.length > 0) marks.wokeAt = epoch.time;
    const admitted = chunks.map((chunk) =>
      this.sift(chunk, (isOrdered && chunk.origins?.unit) || UNORDERED, marks, run),
    );
    const stored: Stored = [this.next(marks, epoch, feeds), marks.wokeAt, [...marks.units]];
    this.table.set("marks", stored);
    return admitted;
  }

  private marks(): Marks {
    const [value, wokeAt, units] = (this.table.get("marks") as Stored | undefined) ?? [NONE, NONE, []];
    return { value, wokeAt, units: new Map(units) };
  }

  private sift(chunk: Chunk, unit: string, marks: Marks, run: EpochRun): Chunk {
    const { column, delayMicros, output } = this.node;
    const times = chunk.columns[output.findIndex(({ id }) => id === column.id)];
    let latest = marks.units.get(unit)?.[0] ?? NONE;
    const late: number[] = [];
    const watermarks: number[] = [];
    for (let row = 0; row < chunk.length; row++) {
      if (isNull(times, row)) continue;
      const time = Number(readInt64(times.words, row));
      const watermark = unit === UNORDERED ? marks.value : Math.max(marks.value, latest - delayMicros);
      if (time > latest) latest = time;
      if (time >= watermark) continue;
      late.push(row);
      watermarks.push(watermark);
    }
    marks.units.set(unit, [latest, run.epoch.time]);
    if (late.length === 0) return chunk;
    run.late.push({ columns: output, chunk: takeChunk(chunk, Int32Array.from(late)), watermarks });
    const dropped = new Set(late);
    return takeChunk(
      chunk,
      Int32Array.from({ length: chunk.length }, (_, row) => row).filter((row) => !dropped.has(row)),
    );
  }

  private next({ value, wokeAt, units }: Marks, epoch: Epoch, feeds: Feeds): number {
    const behind = new Set(epoch.behind);
    // When a stream wakes, its units seldom do so in the same epoch. A run to a fixed end knows which have nothing.
    const isWaking = !this.target.availableNow && this.isRecent(wokeAt, epoch);
    const ordered = feeds.orderedUnits(this.sources) ?? [];
    const holding = ordered.flatMap(([unit, name]) => {
      const [latest, seenAt] = units.get(unit) ?? [NONE, NONE];
      return behind.has(name) || isWaking || this.isRecent(seenAt, epoch) ? [latest] : [];
    });
    const least =
      holding.length > 0 ? Math.min(...holding) : Math.max(...[...units.values()].map(([latest]) => latest));
    return Math.max(value, least - this.node.delayMicros);
  }

  private isRecent(time: number, epoch: Epoch): boolean {
    return epoch.time - time < this.target.idleMilliseconds;
  }
}
