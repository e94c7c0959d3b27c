// The workers' half of a read: from row groups to chunks.
import {
  type Chunk,
  type Field,
  isNull,
  type KeySet,
  MillraceError,
  type Predicate,
  quoted,
  type ReadContext,
  types,
  type Vector,
} from "millrace/connector";
import { Arena, CHUNK_BYTES, firstIntegers, HEAP, take } from "millrace/connector/columns";
import {
  checkCut,
  columnsOf,
  conform,
  type InputFile,
  nullVector,
  type TypedReading,
  unreadable,
} from "millrace/connector/files";
import { damaged } from "../bytes.js";
import { decompressor } from "../codecs.js";
import type { ColumnChunk } from "../metadata.js";
import { passMask } from "./filter.js";
import { FlatColumn } from "./flat-column.js";
import { type Leaf, toVector } from "./leaf.js";
import { assemble, type Entries, LeafReader } from "./nested-column.js";
import { PageStream } from "./page-stream.js";
import { PageDecoder } from "./pages.js";
import { leavesOf, type Node } from "./schema.js";

export interface ParquetScan extends TypedReading {
  /** The columns that were asked for, then those that only filters need. */
  readonly fields: readonly Field[];
  /** Each is of one column. */
  readonly filters: readonly Predicate[];
  readonly keys: readonly KeySet[];
  readonly withOrigins: boolean;
  readonly verifyChecksums: boolean;
}

/** Rows `start` to `end` of a row group. */
export interface RowRange {
  readonly firstRow: number;
  readonly groupRows: number;
  readonly start: number;
  readonly end: number;
  /** For the leaves of the split's nodes, in their order. */
  readonly chunks: readonly ColumnChunk[];
  /** Its share of the file. */
  readonly size: number;
}

export interface ParquetSplit {
  readonly file: InputFile;
  /** For each of the scan's fields, the file's column, if it has one. */
  readonly nodes: readonly (Node | undefined)[];
  readonly ranges: readonly RowRange[];
}

/** A field has one of `flat` and `leaves`, or neither when the file lacks it. */
interface Column {
  readonly field: Field;
  readonly node?: Node;
  readonly flat?: FlatColumn;
  readonly leaves?: ReadonlyMap<Leaf, LeafReader>;
}

/** One test of a column's values, and the share of the rows put to it that have lately passed. */
interface Sieve {
  readonly column: Column;
  readonly test: Predicate | KeySet;
  share: number;
}

/** Keys that let more than this share of the rows through are not worth testing. */
const IDLE_SHARE = 0.8;

export async function* readSplit(split: ParquetSplit, context: ReadContext<ParquetScan>): AsyncGenerator<Chunk> {
  for (const range of split.ranges) {
    const reader = new RangeReader(split, range, context);
    try {
      yield* reader.chunks();
    } catch (error) {
      throw context.signal.aborted ? error : unreadable(error, "Parquet", split.file.name, reader.column);
    }
    context.progress(range.size);
  }
}

class RangeReader {
  private readonly columns: Column[] = [];
  private readonly arena = new Arena();
  private sieves: Sieve[] = [];
  private passing: Int32Array = new Int32Array(0);
  /** The one being read, for an error. */
  column: string | undefined;

  constructor(
    private readonly split: ParquetSplit,
    private readonly range: RowRange,
    private readonly context: ReadContext<ParquetScan>,
  ) {}

  async *chunks(): AsyncGenerator<Chunk> {
    const { start, end } = this.range;
    await this.open();
    for (let row = start; row < end; ) {
      this.context.signal.throwIfAborted();
      await this.buffer(1, row === start ? start : 0);
      const count = this.batchSize(end - row);
      await this.buffer(count, 0);
      const chunk = await this.readBatch(row, count);
      row += count;
      if (chunk.length > 0) yield chunk;
    }
    this.arena.clear();
  }

  private async open(): Promise<void> {
    const { fields, filters, keys } = this.context.shared;
    const chunks = [...this.range.chunks];
    for (const [index, field] of fields.entries()) {
      this.column = field.name;
      const node = this.split.nodes[index];
      const own = chunks.splice(0, node ? leavesOf(node).length : 0);
      if (!node || node.type.kind === "void") this.columns.push({ field });
      else if (node.leaf) {
        const flat = new FlatColumn(field.type, ...(await this.openLeaf(node.leaf, own[0], field, this.arena)));
        this.columns.push({ field, flat });
      } else {
        const leaves = new Map<Leaf, LeafReader>();
        for (const [at, leaf] of leavesOf(node).entries()) {
          leaves.set(
            leaf,
            new LeafReader(leaf, ...(await this.openLeaf(leaf, own[at], { name: field.name, type: leaf.type }))),
          );
        }
        this.columns.push({ field, node, leaves });
      }
      const column = this.columns[index];
      const inputs = filters.filter((filter) => columnsOf(filter)[0] === field.name);
      const tests = [
        ...(inputs.length > 1 ? [{ kind: "and" as const, inputs }] : inputs),
        ...keys.filter((set) => set.column === field.name && column.flat),
      ];
      this.sieves.push(...tests.map((test) => ({ column, test, share: 1 })));
    }
  }

  private async openLeaf(
    stored: Leaf,
    chunk: ColumnChunk,
    { name, type }: Field,
    arena = HEAP,
  ): Promise<[PageStream, PageDecoder]> {
    const { context, split } = this;
    const leaf =
      type.kind === "binary" && stored.reading === "plain" && stored.type.kind === "string"
        ? { ...stored, type: types.binary }
        : stored;
    const onCut = (): void => checkCut(context.shared);
    const decoder = new PageDecoder({
      leaf,
      arena,
      decompress: await decompressor(chunk.codec),
      toVector: (values) => conform(toVector(leaf, values, onCut, arena), type, context.settings, context.shared.exact),
      verify(body, checksum) {
        if (!context.shared.verifyChecksums) return;
        if ((process.getBuiltinModule("node:zlib").crc32(body) | 0) === checksum) return;
        throw new MillraceError(
          "MALFORMED_FILE",
          `${split.file.name}, column ${quoted(name)}: a page fails its checksum.`,
          {
            file: split.file.name,
            column: name,
            hint: "Copy or write the file again. To read it as it is, with values that may be wrong, pass { verifyChecksums: false }.",
          },
        );
      },
    });
    return [new PageStream(split.file, chunk, this.range.chunks.length, arena), decoder];
  }

  private async buffer(count: number, skipped: number): Promise<void> {
    const short = this.columns.filter(({ flat }) => flat && flat.buffered < count);
    if (short.length === 0) return;
    this.column = undefined;
    await Promise.all(short.map(({ flat }) => flat?.buffer(count, skipped)));
  }

  /** A batch is capped by bytes too, and ends with a page where that leaves it a fair size, which saves a copy. */
  private batchSize(left: number): number {
    const { chunks, groupRows } = this.range;
    const stored = chunks.reduce((sum, chunk) => sum + Math.max(chunk.plainSize, 4 * chunk.values), 0) / groupRows;
    const decoded = this.columns.reduce((sum, { flat }) => sum + (flat?.valueBytes ?? 0), 0);
    const fitting = Math.ceil((2 * CHUNK_BYTES) / Math.max(stored, decoded, 1));
    // Behind strict filters a batch is made longer, so that what is left of it is still worth a chunk.
    const passing = this.sieves.reduce((share, sieve) => share * sieve.share, 1);
    const most = Math.min(Math.floor(this.context.settings.batchRows / Math.max(passing, 1 / 4)), fitting, left);
    return this.columns.reduce(
      (count, { flat }) => (flat && flat.leftInPage >= most / 4 ? Math.min(count, flat.leftInPage) : count),
      most,
    );
  }

  private async readBatch(firstRow: number, count: number): Promise<Chunk> {
    const { columns, context } = this;
    const whole = new Map<Column, Vector>();
    for (const column of columns) if (column.leaves) whole.set(column, await this.readNested(column, count));
    if (this.passing.length < count) this.passing = this.arena.ints(count);
    let rows = firstIntegers(count);
    const loaded = new Set<Column>();
    const load = (column: Column): void => {
      this.column = column.field.name;
      if (loaded.size < loaded.add(column).size) column.flat?.load(count, rows);
    };
    for (const sieve of this.sieves) {
      const { column, test } = sieve;
      const before = rows.length;
      load(column);
      if (column.flat) rows = column.flat.filter(test, rows, this.passing);
      else if ("kind" in test)
        rows = filterVector(test, whole.get(column) ?? nullVector(column.field.type, count), rows);
      if (before > 0) sieve.share = rows.length / before;
    }
    // The strictest goes first, so that the columns after it are decoded for the fewest rows.
    this.sieves = this.sieves
      .filter(({ test, share }) => "kind" in test || share <= IDLE_SHARE || rows.length === 0)
      .sort((a, b) => a.share - b.share);
    // A column that no sieve reads any more is among those asked for, so each moves on by a batch.
    const vectors = columns.slice(0, context.schema.length).map((column) => {
      const { field, flat } = column;
      load(column);
      const vector = whole.get(column);
      if (vector) return rows.length === count ? vector : take(vector, rows, context.arena);
      return flat ? flat.vector(rows, context.arena) : nullVector(field.type, rows.length);
    });
    if (!context.shared.withOrigins) return { length: rows.length, columns: vectors };
    const offsets = shifted(rows, this.range.firstRow + firstRow, context.arena.doubles(rows.length));
    return { length: rows.length, columns: vectors, origins: { unit: this.split.file.name, offsets } };
  }

  private async readNested({ field, node, leaves = new Map() }: Column, count: number): Promise<Vector> {
    this.column = field.name;
    const entries = new Map<Leaf, Entries>();
    for (const [leaf, reader] of leaves) entries.set(leaf, await reader.read(count));
    const vector = assemble(node as Node, (leaf) => entries.get(leaf) as Entries);
    if (vector.length !== count) damaged("a column's levels do not add up to its rows");
    return conform(vector, field.type, this.context.settings, this.context.shared.exact);
  }
}

function shifted(rows: Int32Array, first: number, offsets: Float64Array): Float64Array {
  for (let i = 0; i < rows.length; i++) offsets[i] = first + rows[i];
  return offsets;
}

/** For a column that is missing, or that a schema has cast from a nested type. */
function filterVector(filter: Predicate, vector: Vector, rows: Int32Array): Int32Array {
  const mask = passMask(filter, vector);
  return rows.filter((row) => mask[isNull(vector, row) ? 0 : row + 1] === 1);
}
