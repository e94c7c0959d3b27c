import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { claimFolder } from "../../connector/files/claim.js";
import type { Write, WriteContext } from "../../connector/sink.js";
import type { Anchors, Checkpoint, Claim, Epoch, EpochOutcome, Offsets } from "../../connector/stream.js";
import type { OwnedScope } from "../scope.js";
import { Journal, notWritten } from "./journal.js";

type Pairs<T> = readonly (readonly [string, T])[];

type Position = readonly [unit: string, offset: number, anchor?: string];

/** A line of the journal. */
interface Change {
  readonly stream?: string;
  readonly shape?: string;
  readonly offsets?: readonly Position[];
  /** An entry whose value is null is removed. */
  readonly state?: Pairs<string | null>;
  /** Written before an epoch reaches the sink. */
  readonly begun?: Pick<Epoch, "id" | "time" | "behind"> & {
    readonly from: Pairs<number>;
    readonly to: readonly Position[];
  };
  /** Written with the epoch's offsets and state, once the sink has committed it. */
  readonly nextEpoch?: number;
}

const STATE_PER_LINE = 1000;
const RETRY_MILLISECONDS = 300;

/** A claim names a process and a thread, so it does not tell two streams of one thread apart. */
const heldHere = new Set<string>();

type OpenWrite = (context: WriteContext) => Promise<Write<unknown, unknown> | undefined>;

function positionsOf(offsets: Offsets, anchors: Anchors): Position[] {
  return [...offsets].map(([unit, offset]) => (anchors.has(unit) ? [unit, offset, anchors.get(unit)] : [unit, offset]));
}

const offsetsIn = (positions: Iterable<Position>): Offsets =>
  new Map([...positions].map(([unit, offset]) => [unit, offset]));
const anchorsIn = (positions: Iterable<Position>): Anchors =>
  new Map([...positions].flatMap(([unit, , anchor]) => (anchor === undefined ? [] : [[unit, anchor]])));

/** The checkpoint for a sink that keeps none. Without a folder it lasts only as long as the stream. */
export class FolderCheckpoint implements Checkpoint {
  readonly name: string;
  readonly rejectsHint = 'To set such rows aside in a file and go on, pass { rejects: "bad.jsonl" }.';
  private readonly journal: Journal<Change> | undefined;
  private readonly openWrite: OpenWrite;
  private readonly scope: OwnedScope;
  private head: Pick<Change, "stream" | "shape" | "begun" | "nextEpoch"> = { stream: randomUUID(), nextEpoch: 0 };
  private readonly positions = new Map<string, Position>();
  private readonly entries = new Map<string, string>();
  private description: string | undefined;
  private isOwner: boolean;
  private triedAt = 0;

  constructor(folder: string | undefined, openWrite: OpenWrite, scope: OwnedScope) {
    this.name = folder === undefined ? "in memory" : resolve(folder);
    this.journal = folder === undefined ? undefined : new Journal(this.name);
    this.isOwner = folder === undefined;
    this.openWrite = openWrite;
    this.scope = scope;
  }

  get isStale(): boolean {
    return !this.isOwner && performance.now() - this.triedAt > RETRY_MILLISECONDS;
  }

  async offsets(starts: Offsets): Promise<Offsets> {
    await this.load();
    const offsets = [...starts].filter(([unit]) => !this.positions.has(unit));
    if (offsets.length > 0) await this.record({ offsets });
    return offsetsIn(this.positions.values());
  }

  async shape(shape: string): Promise<string> {
    this.description = shape;
    return this.head.shape ?? shape;
  }

  async prepare(context: WriteContext): Promise<void> {
    // A standby must not touch a target that the active process is writing.
    if (this.isOwner) await (await this.open(this.head.nextEpoch ?? 0, context))?.abort();
  }

  async claim(): Promise<Claim> {
    await this.load({ unlessOwned: true });
    const { begun, nextEpoch = 0 } = this.head;
    if (!this.isOwner) return { offsets: new Map(), standby: true, nextEpoch };
    const replay = begun && {
      ...begun,
      from: new Map(begun.from),
      to: offsetsIn(begun.to),
      anchors: anchorsIn(begun.to),
    };
    const positions = [...this.positions.values()];
    return { offsets: offsetsIn(positions), anchors: anchorsIn(positions), standby: false, nextEpoch, replay };
  }

  state(): Iterable<readonly [string, string]> {
    return this.entries;
  }

  async begin(epoch: Epoch, outcome: EpochOutcome, context: WriteContext): Promise<Write<unknown, unknown>> {
    const { id, time, behind } = epoch;
    const to = positionsOf(epoch.to, epoch.anchors);
    await this.record({ begun: { id, time, behind, from: [...epoch.from], to } });
    // A sink gives no write for an epoch that it already has.
    const write = await this.open(id, context);
    return {
      shared: write?.shared,
      ordered: true,
      dry: !write,
      put(part) {
        return write?.put(part);
      },
      abort: async () => write?.abort(),
      commit: async () => {
        await outcome.rejections();
        const report = outcome.hasRows() || context.mode === "overwrite" ? await write?.commit() : await write?.abort();
        await outcome.rejections();
        const state = [...outcome.state].map(([key, value]) => [key, value ?? null] as const);
        const shape = this.head.shape === undefined && { shape: this.description };
        await this.record({ ...shape, nextEpoch: id + 1, offsets: to, state });
        if (this.journal?.isBloated) await this.journal.rewrite(this.snapshot());
        return report ?? undefined;
      },
    };
  }

  private open(id: number, context: WriteContext): ReturnType<OpenWrite> {
    return this.openWrite({ ...context, epoch: { stream: String(this.head.stream), id, scope: this.scope } });
  }

  /** Becomes the owner if nobody is, and reads what others have written. */
  private async load({ unlessOwned = false } = {}): Promise<void> {
    const { journal } = this;
    if (this.isOwner || !journal) return;
    const isFree = this.lock();
    if (unlessOwned && !isFree) return;
    for await (const change of journal.read()) this.apply(change);
    if (isFree) await journal.rewrite(this.snapshot());
    this.isOwner = isFree;
  }

  private lock(): boolean {
    const { name } = this;
    this.triedAt = performance.now();
    if (heldHere.has(name)) return false;
    const { release, rival } = claimFolder(name, (cause) => notWritten(name, cause));
    if (rival !== undefined) return false;
    heldHere.add(name);
    // What was read while standing by may since have been removed, and a rewritten journal no longer says so.
    this.entries.clear();
    this.head = { ...this.head, begun: undefined };
    this.scope.defer(async () => {
      await this.journal?.close();
      heldHere.delete(name);
      release();
    });
    return true;
  }

  private async record(change: Change): Promise<void> {
    if (this.isOwner) await this.journal?.append(change);
    this.apply(change);
  }

  private apply({ offsets = [], state = [], ...head }: Change): void {
    this.head = { ...this.head, ...(head.nextEpoch !== undefined && { begun: undefined }), ...head };
    for (const position of offsets) this.positions.set(position[0], position);
    for (const [key, value] of state) {
      if (value === null) this.entries.delete(key);
      else this.entries.set(key, value);
    }
  }

  private *snapshot(): Generator<Change> {
    yield { ...this.head, offsets: [...this.positions.values()] };
    const entries = [...this.entries];
    for (let at = 0; at < entries.length; at += STATE_PER_LINE) yield { state: entries.slice(at, at + STATE_PER_LINE) };
  }
}
