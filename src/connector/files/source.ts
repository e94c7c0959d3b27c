import { vectorOf } from "../../columns/builder.js";
import type { Chunk } from "../../columns/chunk.js";
import { take } from "../../columns/take.js";
import { type Field, types } from "../../columns/types.js";
import type { Value } from "../../columns/value.js";
import { MillraceError } from "../../errors/error.js";
import { quoted } from "../../errors/suggest.js";
import type { Many } from "../../flow/paced.js";
import type { Predicate, ScanRequest } from "../../plan/predicate.js";
import type { OpenContext, ReadContext, Source, Table } from "../source.js";
import { strangerNoter, strangersIn } from "../strangers.js";
import { boundsOfValue, columnsOf, mayMatch } from "./bounds.js";
import type { InputFile } from "./file.js";
import type { FileTable, ReadFormat } from "./format.js";
import { type Located, locate, readable } from "./locate.js";
import type { FileReadOptions, WithPaths } from "./options.js";
import { findField, type PathColumn, partitionColumns } from "./partitions.js";
import { type Watched, watchedTable } from "./watch.js";

interface FilesShared {
  readonly shared: unknown;
  /** What is left of the request for the format. */
  readonly request: ScanRequest;
}

/** A format's split, with the values of the wanted columns that come from the path, in their order. */
type FilesSplit = { readonly pathValues: readonly Value[] };

interface Opened {
  readonly label: string;
  readonly files: readonly InputFile[];
  readonly pathColumns: readonly PathColumn[];
}

/** What a table of files knows of them, so that a cluster can be told how to read them. */
export interface FileFacts extends Opened {
  /** The format's own. */
  readonly format: unknown;
}

/** Makes a source of a format. It takes paths, globs and folders, on the disk or on S3, and `-` for stdin. */
export function fileSource<Options extends FileReadOptions, Shared, Split extends object>(
  format: ReadFormat<Options, Shared, Split>,
): Source<WithPaths<Options>> {
  return {
    async open(options, context) {
      const find = () => locate(format, options, context);
      const open: Watched["open"] = async (located, schema, opening) => {
        const isSampled = schema !== undefined && options.schema === undefined;
        return openFiles(format, await readable(located, format, opening), { ...options, schema, isSampled }, opening);
      };
      return context.stream
        ? watchedTable({ ...options, find, open }, context)
        : open(await find(), options.schema, context);
    },
    read(split, context) {
      const { shared, request } = context.shared as FilesShared;
      const own = new Set(request.columns);
      const schema = context.schema.filter(({ name }) => own.has(name));
      const inner: ReadContext<Shared> = Object.create(context, {
        shared: { value: shared },
        request: { value: request },
        schema: { value: schema },
      });
      const chunks = format.read(split as Split, inner);
      if (schema.length === context.schema.length) return chunks;
      return withPathColumns(chunks, context.schema, own, (split as FilesSplit).pathValues);
    },
    inspect: format.inspect?.bind(format),
  };
}

async function openFiles<Options extends FileReadOptions, Shared, Split extends object>(
  format: ReadFormat<Options, Shared, Split>,
  located: Located,
  options: WithPaths<Options>,
  context: OpenContext,
): Promise<Table> {
  const label = `${format.name} ${options.paths.slice(0, 3).join(", ")}${options.paths.length > 3 ? ", …" : ""}`;
  const isBlank = located.manifests.length > 0 && located.found.every(({ file }) => file.size === 0);
  if (located.found.length === 0 || isBlank) return emptyTable(options, located, label);
  const files = located.found.map(({ file }) => file);
  const known = { declared: options.schema ?? [], written: located.manifests.flatMap(({ columns }) => columns) };
  const partitions = partitionColumns(located.found, known, context.settings);
  const schema = options.schema?.filter(({ name }) => !findField(partitions, name) && name !== options.fileNameColumn);
  const table = await format.open(files, { ...options, schema }, context);
  const pathColumns = [
    ...partitions.filter((column) => !isShadowed(column, table.schema, context)),
    ...nameColumn(options.fileNameColumn, files, [...table.schema, ...partitions]),
  ];
  if (options.isSampled)
    strangerNoter(context)(strangersIn([...(table.declared ?? []), ...partitions], known.declared));
  return tableOf(table, { label, files, pathColumns });
}

function emptyTable(options: WithPaths<FileReadOptions>, { manifests }: Located, label: string): Table {
  const schema = options.schema ?? manifests[0]?.columns;
  if (schema) return { schema, estimate: { rows: 0 }, describe: () => label, scan: () => ({ shared: {}, splits: [] }) };
  throw new MillraceError("UNABLE_TO_INFER_SCHEMA", `There are no files to read in ${options.paths.join(", ")}.`, {
    hint: "Check the path, or pass { recursiveFileLookup: true }. With a schema, no files are no rows.",
  });
}

function isShadowed({ name }: Field, schema: readonly Field[], context: OpenContext): boolean {
  if (!findField(schema, name)) return false;
  context.note(`The column ${quoted(name)} is both in the files and in the folders' names. It is read from the files.`);
  return true;
}

function nameColumn(name: string | undefined, files: readonly InputFile[], others: readonly Field[]): PathColumn[] {
  if (name === undefined) return [];
  if (!findField(others, name)) return [{ name, type: types.string, values: files.map((file) => file.name) }];
  throw new MillraceError("COLUMN_ALREADY_EXISTS", `The files already have a column ${quoted(name)}.`, {
    hint: "Give fileNameColumn another name.",
  });
}

function tableOf<Shared, Split extends object>(
  table: FileTable<Shared, Split>,
  opened: Opened,
): Table & { facts: FileFacts } {
  const { files, pathColumns, label } = opened;
  const pathColumn = (name: string): PathColumn | undefined => pathColumns.find((column) => column.name === name);
  const isOwn = (filter: Predicate): boolean => !columnsOf(filter).some(pathColumn);
  const { settle, passing } = table;

  function chosenFiles({ filters }: ScanRequest): number[] {
    return [...files.keys()].filter((index) =>
      mayMatch(filters, (name) => {
        const column = pathColumn(name);
        return column && boundsOfValue(column.type, column.values[index]);
      }),
    );
  }

  return {
    schema: [...table.schema, ...pathColumns.map(({ name, type }) => ({ name, type }))],
    estimate: table.estimate ?? { bytes: files.reduce((sum, file) => sum + file.size, 0) },
    detected: table.detected,
    facts: { ...opened, format: "facts" in table ? table.facts : undefined },
    takesKeys: table.takesKeys,
    mayGainColumns: table.mayGainColumns,
    locate: table.locate?.bind(table),
    settle: settle && (async () => tableOf(await settle.call(table), opened)),
    passing:
      passing &&
      (async (columns, sink) => {
        const own = columns.filter(({ name }) => !pathColumn(name));
        return tableOf(await passing.call(table, own, sink), opened);
      }),
    takesFilter: (filter) => (isOwn(filter) ? (table.takesFilter?.(filter) ?? "no") : "partly"),
    distinctValues: (name) => new Set(pathColumn(name)?.values).size || table.distinctValues?.(name),
    describe: (request) =>
      files.length > 1 ? `${label} (${chosenFiles(request).length} of ${files.length} files)` : label,
    async scan(whole) {
      const filters = whole.filters.filter(isOwn);
      const limit = filters.length === whole.filters.length ? whole.limit : undefined;
      const keys = whole.keys?.filter(({ column }) => !pathColumn(column));
      const request = { columns: whole.columns.filter((name) => !pathColumn(name)), filters, keys, limit };
      const wanted = whole.columns.flatMap((name) => pathColumn(name) ?? []);
      const scan = await table.scan(request);
      async function* splits(): AsyncGenerator<FilesSplit> {
        for (const index of chosenFiles(whole)) {
          const pathValues = wanted.map(({ values }) => values[index]);
          for await (const split of scan.splits(index)) yield { ...split, pathValues };
        }
      }
      return { shared: { shared: scan.shared, request } satisfies FilesShared, splits: splits() };
    },
  };
}

async function* withPathColumns(
  chunks: Many<Chunk>,
  schema: readonly Field[],
  own: ReadonlySet<string>,
  pathValues: readonly Value[],
): AsyncGenerator<Chunk> {
  for await (const chunk of chunks) {
    const firstRow = new Int32Array(chunk.length);
    let [read, added] = [0, 0];
    const columns = schema.map(({ name, type }) =>
      own.has(name) ? chunk.columns[read++] : take(vectorOf(type, [pathValues[added++]]), firstRow),
    );
    yield { ...chunk, columns };
  }
}
