// A folder as a stream. Each file is a unit, whose offset goes from 0 to 1 when it has been read.
import { resolve } from "node:path";
import { type DataType, type Field, types } from "../../columns/types.js";
import { codeOf, MillraceError } from "../../errors/error.js";
import { quoted } from "../../errors/suggest.js";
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
  const awaitsRows = located.found.length === 0 && !watched.schema;
  // With a schema, one file is enough to show the columns that come from paths.
  const sample = watched.schema ? { ...located, found: located.found.slice(0, 1) } : located;
  const guessed = awaitsRows ? undefined : await watched.open(sample, watched.schema, context);
  const { schema = [], describe } = (await guessed?.settle?.()) ?? guessed ?? {};
  return {
    schema,
    describe,
    awaitsRows,
    scan: () => ({ shared: undefined, splits: [] }),
    follow: () => new FolderFeed(watched, schema),
  };
}

/** A glob that matches nothing yet is no error, as a folder that is missing is. */
function found(watched: Watched): Promise<Located> {
  return watched.find().catch((error) => {
    if (codeOf(error) !== "PATH_NOT_FOUND" || !/[*?[{]/.test(error.file)) throw error;
    return { found: [], manifests: [] };
  });
}

class FolderFeed implements Feed {
  private readonly watched: Watched;
  private readonly schema: readonly Field[];
  private files = new Map<string, Found>();
  private ranges = new Map<string, UnitRange>();
  private nextLook = 0;

  constructor(watched: Watched, schema: readonly Field[]) {
    this.watched = watched;
    this.schema = schema;
  }

  async units(current: boolean): Promise<ReadonlyMap<string, UnitRange>> {
    const started = performance.now();
    if (!current && started < this.nextLook) return this.ranges;
    const unitOf = ({ file }: Found): string => (isS3(file.location) ? file.location : resolve(file.location));
    this.files = new Map((await found(this.watched)).found.map((one) => [unitOf(one), one]));
    this.ranges = new Map([...this.files.keys()].map((unit) => [unit, WHOLE_FILE]));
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
    let table: Promise<Table> | undefined;
    return {
      to: new Map(taken.map(([unit]) => [unit, 1])),
      empty: taken.length === 0,
      more: taken.length < waiting.length,
      estimate: { bytes },
      scan: async (request, context) => {
        table ??= this.open({ found: taken.map(([, one]) => one), manifests: [] }, context);
        return (await table).scan(request);
      },
      locate: async (origins) =>
        (await (await table)?.locate?.(origins)) ?? origins.map(({ unit }) => ({ text: unit })),
    };
  }

  private async open(located: Located, context: OpenContext): Promise<Table> {
    const table = await this.watched.open(located, this.schema, context);
    // Files that give no schema of their own may still be read by the stream's, and if not, the read says why.
    if (!this.watched.schema) await this.noteNewColumns(located, context).catch(() => {});
    return table;
  }

  /** The user never chose to leave out a column that the first files merely lacked. */
  private async noteNewColumns(located: Located, context: OpenContext): Promise<void> {
    const guessed = await this.watched.open(located, undefined, { ...context, note: () => {} });
    const { schema } = (guessed.mayGainColumns && (await guessed.settle?.())) || guessed;
    const known = new Set(pathsIn(types.struct(this.schema)).map((path) => path.toLowerCase()));
    for (const path of pathsIn(types.struct(schema)).filter((one) => !known.has(one.toLowerCase()))) {
      context.note(
        `The column ${quoted(path)} is not read, as the stream's first files lacked it. To read it, give a schema.`,
      );
    }
  }
}

/** The names of a type's fields, at every depth. */
function pathsIn(type: DataType): string[] {
  if (type.kind === "array") return pathsIn(type.element);
  if (type.kind !== "struct") return [];
  return type.fields.flatMap(({ name, type: own }) => [name, ...pathsIn(own).map((path) => `${name}.${path}`)]);
}
