// Turns chunks into COPY data, in the workers.

import {
  type BaseContext,
  type Chunk,
  type Field,
  isNull,
  MillraceError,
  quoted,
  type Settings,
  takeChunk,
  type Vector,
} from "millrace/connector";
import { rowRejection } from "millrace/connector/columns";
import type { PgType } from "../catalog/types.js";
import type { CopyFormat } from "../connection/connection.js";
import { binaryRows, type Rows, type WireColumn } from "./binary-rows.js";
import { type IdRanges, idRanges } from "./id-ranges.js";
import { keyPrints } from "./key-prints.js";
import { groupsOf, type Lack, lacksOf, type SourceColumns } from "./lacking.js";
import { type Convert, inTurn, unchanged } from "./refusal.js";
import { textRows, withoutNul } from "./text-rows.js";
import { toText, type Wire, wireFor } from "./wire.js";

export interface EncodedColumn {
  readonly name: string;
  readonly type: PgType;
  /** A null is refused here, since the server might take it. */
  readonly isKey: boolean;
  readonly equalsByBytes: boolean;
  /** Set where it matters whether a row lacks the column. */
  readonly source?: SourceColumns;
  /** Set where a part is to tell the range of its values. */
  readonly hasSequence?: boolean;
}

/** All that a worker must know of the target. Its columns are in the order of the chunks'. */
export interface Encoding {
  readonly format: CopyFormat;
  readonly columns: readonly EncodedColumn[];
  /** The places of the columns of a primary key that may be checked only after the load. */
  readonly primaryKey: readonly number[];
  /** Set when rows with a null in their key are not refused, but get parts of their own. */
  readonly takesNullKeys?: boolean;
  /** Set when chunks have a source's own changes. `key` has places among the columns. */
  readonly passed?: { readonly sourceNames: readonly string[]; readonly key: readonly number[] };
}

/** What traces a part's rows back to their source. The fields of `Origins` lie flat, so that `offsets` is moved. */
export interface Provenance {
  readonly scan?: number;
  readonly unit?: string;
  readonly offsets?: Float64Array;
  /** The rows themselves, when they have no origins and refused ones are to be rejected. */
  readonly chunk?: Chunk;
}

export interface Part extends Rows, Provenance {
  /** For an upsert whose keys can be told apart by their bytes. */
  readonly prints?: Float64Array;
  /** The rows again, with only the columns of `Encoding.primaryKey`. */
  readonly keys?: Rows;
  /** For an upsert, the columns that its rows lack. They hold nulls. */
  readonly lacks?: readonly Lack[];
  /** For an append, the places of the columns that all its rows lack. They are left out, for the server to fill. */
  readonly omitted?: readonly number[];
  /** By the column's name, for those of whole numbers that have a sequence. */
  readonly ids?: IdRanges;
  readonly hasNullKeys?: boolean;
  /** For a source's own changes: that the table is emptied here, and the places of the columns that some rows leave alone. */
  readonly truncates?: boolean;
  readonly unchanged?: readonly number[];
}

/** One COPY has one format, so a single column that the server must parse makes it text. */
export function formatFor(schema: readonly Field[], columns: readonly EncodedColumn[], settings: Settings): CopyFormat {
  return columns.every(({ type }, i) => wireFor(schema[i], type, settings)) ? "binary" : "text";
}

function withoutNull(name: string): Convert {
  return (vector, refuse) => {
    for (let row = 0; vector.validity && row < vector.length; row++) {
      if (!isNull(vector, row)) continue;
      const hint = "A null matches no row, so every run would add it again. Fill it in, or filter out the row.";
      refuse(row, new MillraceError("NULL_KEY", `The key column ${quoted(name)} is null.`, { hint }));
    }
    return vector;
  };
}

export class RowEncoder {
  private readonly encoding: Encoding;
  private readonly schema: readonly Field[];
  private readonly context: BaseContext;
  private readonly wires: readonly Wire[];

  constructor(encoding: Encoding, schema: readonly Field[], context: BaseContext) {
    this.encoding = encoding;
    this.schema = schema;
    this.context = context;
    const { settings } = context;
    this.wires = encoding.columns.map(({ name, type, isKey }, i) => {
      const { form, convert }: Wire =
        encoding.format === "binary"
          ? (wireFor(schema[i], type, settings) as Wire)
          : { form: "bytes", convert: inTurn(toText(schema[i].type, type, settings), withoutNul) };
      return { form, convert: inTurn(convert, isKey && !encoding.takesNullKeys ? withoutNull(name) : unchanged) };
    });
  }

  write(chunk: Chunk): Part[] {
    const { columns, takesNullKeys } = this.encoding;
    const nullable = takesNullKeys ? chunk.columns.filter(({ validity }, i) => validity && columns[i].isKey) : [];
    if (nullable.length === 0) return this.encode(chunk);
    const [whole, others]: number[][] = [[], []];
    for (let row = 0; row < chunk.length; row++) (nullable.some((key) => isNull(key, row)) ? others : whole).push(row);
    const partsOf = (rows: readonly number[]): Part[] => this.encode(takeChunk(chunk, Int32Array.from(rows)));
    return [...partsOf(whole), ...partsOf(others).map((part) => ({ ...part, hasNullKeys: true }))];
  }

  private encode(chunk: Chunk): Part[] {
    if (chunk.length === 0) return [];
    const { columns } = this.encoding;
    const isUpsert = columns.some(({ isKey }) => isKey);
    const refused = new Map<number, { column: string; error: MillraceError }>();
    const refuse = (row: number, column: number, error: MillraceError): void => {
      if (!refused.has(row)) refused.set(row, { column: columns[column].name, error });
    };
    // An append has no stored value to lose.
    const lacks = lacksOf(
      chunk,
      columns.map(({ source }) => source),
      isUpsert ? refuse : undefined,
    );
    if (!isUpsert && lacks.some(({ rows }) => rows))
      return groupsOf(chunk, lacks).flatMap((group) => this.encode(group));
    // A COPY needs at least one column.
    const omitted = isUpsert ? [] : lacks.map(({ column }) => column).slice(0, columns.length - 1);
    const lacking = lacks.length === 0 ? {} : isUpsert ? { lacks } : { omitted };
    const vectors = this.wires.map(({ convert }, i) =>
      convert(chunk.columns[i], (row, error) => refuse(row, i, error)),
    );
    if (refused.size === 0)
      return [
        {
          ...this.layOut(vectors, chunk.length, omitted),
          ...lacking,
          ids: idRanges(chunk, columns),
          ...this.provenanceOf(chunk),
        },
      ];
    const kept: number[] = [];
    for (let row = 0; row < chunk.length; row++) {
      const refusal = refused.get(row);
      if (refusal) this.context.reject(rowRejection(this.schema, chunk, row, refusal.column, refusal.error));
      else kept.push(row);
    }
    return this.encode(takeChunk(chunk, Int32Array.from(kept)));
  }

  private layOut(vectors: readonly Vector[], length: number, omitted: readonly number[]): Part {
    const { format, primaryKey, columns: encoded } = this.encoding;
    const rowsOf = (some: readonly WireColumn[]): Rows =>
      format === "binary"
        ? binaryRows(some, length)
        : textRows(
            some.map(({ vector }) => vector),
            length,
          );
    const columns = vectors.map((vector, i) => ({ form: this.wires[i].form, vector }));
    const key = columns.filter((_, i) => encoded[i].isKey);
    const hasPrints =
      format === "binary" && key.length > 0 && encoded.every(({ isKey, equalsByBytes }) => !isKey || equalsByBytes);
    return {
      ...rowsOf(columns.filter((_, i) => !omitted.includes(i))),
      prints: hasPrints ? keyPrints(key, length) : undefined,
      keys: primaryKey.length > 0 ? rowsOf(primaryKey.map((i) => columns[i])) : undefined,
    };
  }

  private provenanceOf(chunk: Chunk): Provenance {
    const { origins } = chunk;
    if (origins) return { scan: origins.scan, unit: origins.unit, offsets: origins.offsets.slice() };
    return this.context.rejecting ? { chunk } : {};
  }
}
