// A folder as a stream. Each file is a unit, whose offset goes from 0 to 1 when it has been read.
import { resolve } from "node:path";
import type { Field } from "../../columns/types.js";
import { codeOf, MillraceError } from "../../errors/error.js";
import type { OpenContext, Table } from "../source.js";
import type { Feed, Slice, SliceRequest, UnitRange } from "../stream.js";
import { isS3 } from "./file.js";
import type { Found, Located } from "./locate.js";

const LOOK_MILLISECONDS = 500;
/** An epoch takes files until it has this much. */
const EPOCH_BYTES = 64 << 20;
const WHOLE_FILE: UnitRange = { first: 0, end: 1 };

export interface Watched {
  readonly paths: readonly string[];
  readonly schema?: readonly Field[];
  find(): Promise<Located>;
  open(located: Located, schema: readonly Field[] | undefined, context: OpenContext): Promise<Table>;
}

export async function watchedTable(watched: Watched, context: OpenContext): Promise<Table> {
  if (watched.paths.includes("-")) {
    throw new MillraceError("INVALID_PATH", "A stream cannot watch stdin.", { hint: "Give a folder, or use s.from." });
  }
  const located = await found(watched);
  if (located.found.length === 0 && !watched.schema)
    return { ...following(watched, { schema: [] }, context), awaitsRows: true };
  // With a schema, one file is enough to show the columns that come from paths.
  const sample = watched.schema ? { ...located, found: located.found.slice(0, 1) } : located;
  const guessed = await watched.open(sample, watched.schema, context);
  return following(watched, (await guessed.settle?.()) ?? guessed, context);
}

/** `first` is the table of the files that are there at the start. */
function following(
  watched: Watched,
  first: Pick<Table, "schema" | "describe" | "passing">,
  context: OpenContext,
): Table {
  const { schema, describe, passing } = first;
  return {
    schema,
    describe,
    passing:
      passing && (async (columns, sink) => following(watched, await passing.call(first, columns, sink), context)),
    scan: () => ({ shared: undefined, splits: [] }),
    follow: () => new FolderFeed(watched, schema, (text) => context.note(text)),
  };
}

/** A glob that matches nothing yet is no error, as a folder that is missing is. */
function found(watched: Watched): Promise<Located> {
  return watched.find().catch((error) => {
    if (codeOf(error) !== "PATH_NOT_FOUND" || !/[*?[{]/.test(error.file)) throw error;
    return { found: [], manifests: [] };
  });
}

const wholePath = (location: string): string => (isS3(location) ? location : resolve(location));

class FolderFeed implements Feed {
  readonly subject: string;
  private readonly watched: Watched;
  private readonly schema: readonly Field[];
  private readonly note: (text: string) => void;
  /** The size of each file when this process read it. */
  private readonly sizes = new Map<string, number>();
  private files = new Map<string, Found>();
  private ranges = new Map<string, UnitRange>();
  private nextLook = 0;

  constructor(watched: Watched, schema: readonly Field[], note: (text: string) => void) {
    this.note = note;
    this.subject = watched.paths.map(wholePath).sort().join(", ");
    this.watched = watched;
    this.schema = schema;
  }

  async units(current: boolean): Promise<ReadonlyMap<string, UnitRange>> {
    const started = performance.now();
    if (!current && started < this.nextLook) return this.ranges;
    this.files = new Map((await found(this.watched)).found.map((one) => [wholePath(one.file.location), one]));
    this.ranges = new Map([...this.files.keys()].map((unit) => [unit, WHOLE_FILE]));
    this.noteChanges();
    // Listing a large folder must not take all of the time.
    this.nextLook = started + Math.max(LOOK_MILLISECONDS, 5 * (performance.now() - started));
    return this.ranges;
  }

  take({ from, until, rows }: SliceRequest): Slice {
    const waiting = [...this.files].filter(([unit]) => from.get(unit) === 0 && until?.get(unit) !== 0);
    let bytes = 0;
    const taken = waiting.filter(([, { file }], index) => {
      if (bytes >= EPOCH_BYTES || index >= rows) return false;
      bytes += file.size;
      return true;
    });
    for (const [unit, { file }] of taken) this.sizes.set(unit, file.size);
    let table: Promise<Table> | undefined;
    return {
      to: new Map(taken.map(([unit]) => [unit, 1])),
      empty: taken.length === 0,
      more: taken.length < waiting.length,
      estimate: { bytes },
      scan: async (request, context) => {
        table ??= this.watched.open({ found: taken.map(([, one]) => one), manifests: [] }, this.schema, context);
        return (await table).scan(request);
      },
      locate: async (origins) =>
        (await (await table)?.locate?.(origins)) ?? origins.map(({ unit }) => ({ text: unit })),
    };
  }

  /** A file that is written in place can be taken when only a part of it is there. */
  private noteChanges(): void {
    for (const [unit, size] of this.sizes) {
      const now = this.files.get(unit)?.file;
      if (now?.size === size) continue;
      this.sizes.delete(unit);
      if (!now) continue;
      this.note(
        `${now.name} has changed since it was read, and is not read again. Write a file under a name that starts with a dot, and then rename it.`,
      );
    }
  }
}
