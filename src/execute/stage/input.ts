import type { RecordBatch } from "apache-arrow";
import type { Many } from "../../backpressure/paced.js";
import type { Arena } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { inFullChunks } from "../../columns/concat.js";
import { unpack } from "../../columns/pack.js";
import { slicesOf } from "../../columns/take.js";
import type { ReadContext } from "../../contracts/source.js";
import { amend, MillraceError } from "../../errors/error.js";
import { fromRecordBatch } from "../../interop/arrow.js";
import { showJs } from "../../interop/js-type.js";
import { rowWriter } from "../../interop/rows.js";
import { isArrow } from "../../interop/user-batches.js";
import { readExtent } from "../../memory/spill.js";
import { joinPartitions } from "../../operators/join/partitioned.js";
import { rangeChunks } from "../../operators/range.js";
import { lookupIn, readTrace, type TraceSplit } from "../../operators/state/read.js";
import { updaterOf } from "../../operators/state/update.js";
import { type Field, sameType, typeName } from "../../types/types.js";
import { loadSource } from "../job/modules.js";
import type { StageContext } from "./context.js";
import type { Block, BlocksSplit, Input, RangeSplit, ScanInput } from "./spec.js";

export type Reader = (split: unknown) => Many<Chunk>;

export function readBlock(block: Block): Chunk {
  return unpack(block instanceof Uint8Array ? block : readExtent(block));
}

function* readBlocks(blocks: readonly Block[], batchRows: number): Generator<Chunk> {
  for (const block of blocks) yield* slicesOf(readBlock(block), batchRows);
}

export async function openInput(input: Input, context: StageContext, arena: Arena): Promise<Reader> {
  const { batchRows } = context.settings;
  switch (input.kind) {
    case "scan":
      return openScan(input, input.node ?? 0, context, arena);
    case "range":
      return function* (split) {
        const { first, rows } = split as RangeSplit;
        for (const chunk of rangeChunks(first, input.step, rows, batchRows)) {
          context.meter.tally.rowsRead += chunk.length;
          yield chunk;
        }
      };
    case "blocks":
      return (split) => readBlocks((split as BlocksSplit).blocks, batchRows);
    case "chunks":
      return (split) => split as Many<Chunk>;
    case "trace": {
      const update = input.update && updaterOf(input.update, input.layout, context);
      return function* (given) {
        const split = given as TraceSplit & BlocksSplit;
        if (update) yield* update(split.blocks.map(readBlock), lookupIn(split, input.layout));
        else yield* inFullChunks(readTrace(input, split), batchRows);
      };
    }
    case "join": {
      const join = joinPartitions(input.join, context, arena);
      return (split) => {
        const { blocks, build = [] } = split as BlocksSplit;
        return join(readBlocks(build, batchRows), () => readBlocks(blocks, batchRows));
      };
    }
  }
}

async function openScan(
  { module, shared, request, schema, rowSchema }: ScanInput,
  scan: number,
  stage: StageContext,
  arena: Arena,
): Promise<Reader> {
  const source = await loadSource(module);
  const progress = (bytes: number): void => {
    stage.meter.tally.bytesRead += bytes;
  };
  const context: ReadContext<unknown> = { ...stage.forConnector(shared, scan), request, schema, progress, arena };
  let fromRows: ((rows: readonly unknown[]) => Chunk) | undefined;
  function chunkOf(batch: unknown): Chunk {
    if (Array.isArray(batch)) {
      fromRows ??= plainRowsWriter(rowSchema, context);
      return fromRows(batch);
    }
    if (isArrow(batch)) return fromRecordBatch(batch as RecordBatch);
    if (Array.isArray((batch as Chunk | undefined)?.columns)) return batch as Chunk;
    throw new MillraceError("INVALID_BATCH", `${module} gave ${showJs(batch)}, which is no batch of rows.`, {
      hint: "A source's read must yield arrays of rows, as in yield [row].",
    });
  }
  return async function* (split) {
    try {
      for await (const batch of source.read(split, context)) {
        const { length, columns, origins } = chunkOf(batch);
        const chunk = { length, columns, origins: origins && { ...origins, scan } };
        checkShape(chunk, schema, module);
        stage.meter.tally.rowsRead += length;
        yield* slicesOf(chunk, stage.settings.batchRows);
        arena.clear();
      }
    } catch (error) {
      throw error instanceof MillraceError && error.origin
        ? amend(error, { origin: { ...error.origin, scan } })
        : error;
    }
  };
}

/** Every column is checked, so that which rows are bad does not depend on the columns that a query reads. */
function plainRowsWriter(all: readonly Field[], context: ReadContext<unknown>): (rows: readonly unknown[]) => Chunk {
  const write = rowWriter(all, { timeZone: context.settings.timeZone, picks: true });
  const positions = context.schema.map(({ name }) => all.findIndex((field) => field.name === name));
  function attempt(rows: readonly unknown[]): Chunk | MillraceError {
    try {
      return write(rows);
    } catch (error) {
      if (error instanceof MillraceError) return error;
      throw error;
    }
  }
  function isKept(row: unknown): boolean {
    const error = attempt([row]);
    if (!(error instanceof MillraceError)) return true;
    const raw = JSON.stringify(row, (_, value) => (typeof value === "bigint" ? String(value) : value));
    context.reject({ code: error.code, reason: error.reason, hint: error.hint, column: error.column, raw });
    return false;
  }
  return (rows) => {
    const whole = attempt(rows);
    const { length, columns } = whole instanceof MillraceError ? write(rows.filter(isKept)) : whole;
    return { length, columns: positions.map((i) => columns[i]) };
  };
}

/** Kernels trust a column's type, so a source that gives another would be misread in silence. */
function checkShape({ length, columns }: Chunk, schema: readonly Field[], module: string): void {
  const fits = (field: Field, i: number): boolean =>
    sameType(field.type, columns[i].type) && columns[i].length === length;
  if (length === 0 || (columns.length === schema.length && schema.every(fits))) return;
  const given = columns.map((column) => `${column.length} of ${typeName(column.type)}`).join(", ");
  const wanted = schema.map((field) => `${field.name} ${typeName(field.type)}`).join(", ");
  throw new MillraceError(
    "INVALID_BATCH",
    `${module} gave a batch of ${length} rows with (${given}) for (${wanted}).`,
    {
      hint: "A source's read must give exactly the columns of context.schema, in that order.",
    },
  );
}
