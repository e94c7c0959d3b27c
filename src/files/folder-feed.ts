// A folder as a feed. Each file is a unit, whose offset goes from 0 to 1 when it has been read.
import { resolve, sep } from "node:path";
import type { Feed, OpenContext, Slice, Table } from "../contracts/source.js";
import type { SliceRequest, UnitRange } from "../contracts/stream.js";
import { codeOf, MillraceError } from "../errors/error.js";
import type { Field } from "../types/types.js";
import { type Arrivals, contentOf, stampOf } from "./arrivals.js";
import { type InputFile, isRemote } from "./file.js";
import { type Found, GLOB, type Located } from "./locate.js";

const AHEAD_BYTES = 256 << 20;
const LOOK_MILLISECONDS = 500;
const WHOLE_FILE: UnitRange = { first: 0, end: 1 };

export const wholePath = (location: string): string => (isRemote(location) ? location : resolve(location));

/** A glob that matches nothing yet is no error, as a folder that is missing is. An empty file is yet to be written. */
export async function filesIn(watched: Watched): Promise<Found[]> {
  try {
    return (await watched.find()).found.filter(({ file }) => file.size > 0);
  } catch (error) {
    if (codeOf(error) === "PATH_NOT_FOUND" && GLOB.test((error as MillraceError).file ?? "")) return [];
    throw error;
  }
}

const namesOf = (unit: string): string[] => unit.split(isRemote(unit) ? "/" : sep);

export class FolderFeed implements Feed {
  readonly subject: string;
  private readonly watched: Watched;
  private readonly schema: readonly Field[];
  private readonly arrivals: Arrivals;
  /** How this process first found each file that an older release read, and so stored no anchor for. */
  private readonly unanchored = new Map<string, string>();
  private files = new Map<string, Found>();
  private ranges = new Map<string, UnitRange>();
  private nextLook = 0;
  private takes = 0;
  /** The files as they were listed last have been compared with their anchors. */
  private isChecked = false;

  constructor(watched: Watched, schema: readonly Field[], arrivals: Arrivals) {
    this.subject = watched.paths.map(wholePath).sort().join(", ");
    this.watched = watched;
    this.schema = schema;
    this.arrivals = arrivals;
  }

  async units(current: boolean): Promise<ReadonlyMap<string, UnitRange>> {
    const started = performance.now();
    if (!current && started < this.nextLook) return this.ranges;
    this.files = new Map((await filesIn(this.watched)).map((one) => [wholePath(one.file.location), one]));
    this.ranges = new Map([...this.files.keys()].map((unit) => [unit, WHOLE_FILE]));
    this.isChecked = false;
    // Listing a large folder must not take all of the time.
    this.nextLook = started + Math.max(LOOK_MILLISECONDS, 5 * (performance.now() - started));
    return this.ranges;
  }

  async take(request: SliceRequest): Promise<Slice> {
    const { from, until, rows, bytes: most = Number.POSITIVE_INFINITY } = request;
    this.takes++;
    await this.checkUnchanged(request);
    const ready = [...this.files].filter(
      ([unit, { file }]) =>
        from.get(unit) === 0 && until?.get(unit) !== 0 && this.arrivals.hasStoodStill(file, this.watched.settleSeconds),
    );
    const wasMoved = ready.length > 0 ? this.moveFinder(request) : undefined;
    const anchors = new Map<string, string>();
    const taken: Found[] = [];
    let bytes = 0;
    for (const [unit, one] of ready) {
      if (bytes >= most || taken.length >= rows) break;
      const anchor = await this.anchorUnlessChanged(one.file);
      if (anchor === undefined) continue;
      anchors.set(unit, anchor);
      if (wasMoved?.(unit, anchor)) continue;
      taken.push(one);
      bytes += one.file.size;
    }
    void this.anchorAhead(ready.filter(([unit]) => !anchors.has(unit)).slice(0, rows));
    let table: Promise<Table> | undefined;
    return {
      to: new Map([...anchors.keys()].map((unit) => [unit, 1])),
      anchors,
      empty: taken.length === 0,
      more: anchors.size < ready.length,
      estimate: { bytes },
      scan: async (wanted, context) => {
        table ??= this.watched.open({ found: taken, manifests: [] }, this.schema, context);
        return (await table).scan(wanted);
      },
      locate: async (origins) =>
        (await (await table)?.locate?.(origins)) ?? origins.map(({ unit }) => ({ text: unit })),
    };
  }

  /** Reads the next files' digests while an epoch runs. It stops at the next `take`, which meets any error again. */
  private async anchorAhead(files: readonly [string, Found][]): Promise<void> {
    const { takes } = this;
    let bytes = 0;
    for (const [, { file }] of files) {
      bytes += file.size;
      if (bytes > AHEAD_BYTES || this.takes !== takes) return;
      await this.arrivals.anchorOf(file).catch(() => {});
    }
  }

  /** The listing may be a moment old. A file that has changed or gone since is left to the next one. */
  private async anchorUnlessChanged(file: InputFile): Promise<string | undefined> {
    try {
      return await this.arrivals.anchorOf(file);
    } catch (error) {
      if (codeOf(error) !== "FILE_CHANGED") throw error;
      this.nextLook = 0;
      return undefined;
    }
  }

  private async checkUnchanged({ from, anchors }: SliceRequest): Promise<void> {
    if (this.isChecked || !anchors) return;
    for (const [unit, { file }] of this.files) {
      if (!from.get(unit)) continue;
      const anchor = anchors.get(unit);
      if (anchor === undefined && !this.unanchored.has(unit)) this.unanchored.set(unit, stampOf(file));
      if (
        anchor === undefined ? this.unanchored.get(unit) === stampOf(file) : await this.arrivals.matches(file, anchor)
      )
        continue;
      throw new MillraceError("FILE_CHANGED", `${file.name} has changed since the stream loaded it.`, {
        file: file.name,
        hint:
          "Its earlier rows are in the target. To go on without the change, move the file out of the folder. To load all " +
          "of it again, give it a new name. If its writer had only paused, raise { settleSeconds }.",
      });
    }
    this.isChecked = true;
  }

  /** The unit's path below the folder that is watched, if it lies there. */
  private pathBelow(unit: string): string[] | undefined {
    const names = namesOf(unit);
    for (const path of this.watched.paths) {
      const root = namesOf(wholePath(path).replace(/\/$/, ""));
      const glob = root.findIndex((name, at) => GLOB.test(name) && name !== names[at]);
      const depth = Math.min(glob < 0 ? root.length : glob, names.length - 1);
      if (root.slice(0, depth).every((name, at) => name === names[at])) return names.slice(depth);
    }
    return undefined;
  }

  /** A file has moved with its folder when one with its path and its bytes was read from a folder that is not watched. */
  private moveFinder({ unlisted }: SliceRequest): (unit: string, anchor: string) => boolean {
    const byTail = new Map<string, [unit: string, anchor: string | undefined][]>();
    for (const [unit, offset, anchor] of unlisted?.() ?? []) {
      if (offset === 0 || this.pathBelow(unit)) continue;
      const names = namesOf(unit);
      for (const tail of names.map((_, at) => names.slice(at).join("/"))) {
        if (!byTail.get(tail)?.push([unit, anchor])) byTail.set(tail, [[unit, anchor]]);
      }
    }
    return (unit, anchor) => {
      const namesakes = byTail.get(this.pathBelow(unit)?.join("/") ?? "") ?? [];
      if (namesakes.some(([, earlier]) => earlier && contentOf(earlier) === contentOf(anchor))) return true;
      const [unknown] = namesakes.find(([, earlier]) => earlier === undefined) ?? [];
      if (unknown === undefined) return false;
      const reason = `${unit} may be ${unknown}, which an older release loaded without keeping a digest of it.`;
      throw new MillraceError("FILE_MAY_BE_LOADED", reason, {
        file: unit,
        hint: "If the folder was moved, take the files that were loaded out of it. If the file is new, rename it.",
      });
    };
  }
}

export interface Watched {
  readonly paths: readonly string[];
  readonly bytes?: unknown;
  readonly schema?: readonly Field[];
  readonly settleSeconds?: number;
  find(): Promise<Located>;
  open(located: Located, schema: readonly Field[] | undefined, context: OpenContext): Promise<Table>;
}
