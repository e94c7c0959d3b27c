// Makes a join's output from row numbers of its two sides.
import { type Arena, HEAP } from "../../columns/arena.js";
import { vectorOf } from "../../columns/builder.js";
import type { Chunk } from "../../columns/chunk.js";
import { hasGaps, pick, take, takeChunk } from "../../columns/take.js";
import { makeVector } from "../../columns/vector.js";
import type { Attribute } from "../../plan/expression.js";
import type { Join } from "../../plan/relation.js";
import { types } from "../../types/types.js";
import type { Side } from "./sides.js";

/** Some rows of one side. Row -1 is a row of nulls. */
export interface Picked {
  readonly chunk: Chunk;
  readonly rows: Int32Array;
}

function isWhole(length: number, rows: Int32Array): boolean {
  if (rows.length !== length) return false;
  for (let row = 0; row < rows.length; row++) if (rows[row] !== row) return false;
  return true;
}

function positionsIn({ input }: Side, columns: readonly Attribute[]): number[] {
  const byId = new Map(input.output.map(({ id }, position) => [id, position]));
  return columns.map(({ id }) => byId.get(id) ?? -1);
}

/** Copies `columns` out of pairs of rows. The probe side's origins go with them. */
export function pairedRows(columns: readonly Attribute[], probeSide: Side, buildSide: Side) {
  const inProbe = positionsIn(probeSide, columns);
  const inBuild = positionsIn(buildSide, columns);
  return (probe: Picked, build: Picked, arena: Arena): Chunk => {
    const { origins, length } = probe.chunk;
    const own = { length, origins, columns: inProbe.filter((at) => at >= 0).map((at) => probe.chunk.columns[at]) };
    const taken = isWhole(length, probe.rows) ? own : takeChunk(own, probe.rows, arena, false);
    const gaps = hasGaps(build.rows);
    let next = 0;
    return {
      ...taken,
      columns: inBuild.map((at) =>
        at < 0 ? taken.columns[next++] : pick(build.chunk.columns[at], build.rows, arena, gaps),
      ),
    };
  };
}

/** The rows that a tracked side gives once its matches are known: by the join's type, those with one, without, or all. */
export function trackedRows(
  { type, output, mark }: Join,
  side: Side,
): (chunk: Chunk, matched: Uint8Array, arena?: Arena) => Chunk {
  const positions = positionsIn(side, output);
  return ({ length, columns, origins }, matched, arena = HEAP) => {
    const own = { length, origins, columns: positions.filter((at) => at >= 0).map((at) => columns[at]) };
    const rows = type === "mark" ? undefined : rowsWhere(matched, type === "semi" ? 1 : 0, arena.ints(length));
    const taken = rows && rows.length < length ? takeChunk(own, rows, arena, false) : own;
    const absent = (column: Attribute) =>
      column.id === mark?.id
        ? makeVector(types.boolean, length, { words: new Int32Array(matched) })
        : take(vectorOf(column.type, []), new Int32Array(taken.length).fill(-1));
    let next = 0;
    return {
      ...taken,
      columns: output.map((column, i) => (positions[i] < 0 ? absent(column) : taken.columns[next++])),
    };
  };
}

function rowsWhere(flags: Uint8Array, wanted: number, rows: Int32Array): Int32Array {
  let count = 0;
  for (let row = 0; row < flags.length; row++) {
    rows[count] = row;
    count += flags[row] ^ wanted ^ 1;
  }
  return rows.subarray(0, count);
}
