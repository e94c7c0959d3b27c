// A join on `x BETWEEN low AND high`, or on any other inequality between its sides, need not try every pair. The build
// rows of each key are sorted by one inequality, so that those that meet it lie side by side, and a tree finds those
// among them that meet a second. The condition is still tested on each pair.
import type { Chunk } from "../../columns/chunk.js";
import { firstWhere, rowComparator, rowsBetween } from "../../columns/row-order.js";
import { type RowsByKey, rowsByKey } from "../../columns/rows-by-key.js";
import { isNull, layoutOf, type Vector } from "../../columns/vector.js";
import { isPure } from "../../compile/traits.js";
import { conjuncts, type Expression, isCall } from "../../plan/expression.js";
import type { OperatorContext } from "../context.js";
import { leadsOf, sortRows } from "../sort/index.js";
import { type Indexer, operandsFor } from "./indexer.js";
import { type JoinSides, operandsOf } from "./sides.js";

/** With fewer build rows to a key, trying them all costs less than a search. */
const LEAST_ROWS_PER_KEY = 8;

/** One side's operand of an inequality, in the order in which that holds only for a build row that is not later. */
interface Operand {
  readonly vector: Vector;
  readonly leads: Float64Array;
  readonly descending: boolean;
  readonly nullsFirst: false;
}

interface Limit {
  readonly build: (chunk: Chunk) => Operand | undefined;
  readonly probe: (chunk: Chunk) => Operand | undefined;
  /** Whether the build side's operand is the greater. */
  readonly descending: boolean;
}

/** Gives nothing for a join without such an inequality. */
export function byBands(condition: Expression, sides: JoinSides, context: OperatorContext): Indexer | undefined {
  const [first, ...others] = conjuncts(condition).flatMap((part) => limitOf(part, sides, context) ?? []);
  if (!first) return undefined;
  const second = others.find(({ descending }) => descending !== first.descending) ?? others.at(0);
  return (build, byKey) => {
    const { starts } = byKey;
    const sorted = byKey.rows.length >= LEAST_ROWS_PER_KEY * (starts.length - 1) ? first.build(build) : undefined;
    if (!sorted) return undefined;
    const rows = sortedWithinKeys(byKey, sorted);
    const other = second?.build(build);
    const tree = other && treeOf(rows, laterThan(other, other));
    return (probe, ids) => {
      const [upper, lower] = [first.probe(probe), other && second?.probe(probe)];
      if (!upper) return undefined;
      const isPast = laterThan(sorted, upper);
      const [from, to] = [new Int32Array(ids.length), new Int32Array(ids.length)];
      for (let row = 0; row < ids.length; row++) {
        if (ids[row] < 0 || isNull(upper.vector, row) || (lower && isNull(lower.vector, row))) continue;
        from[row] = starts[ids[row]];
        to[row] = firstWhere(from[row], starts[ids[row] + 1], (at) => isPast(rows[at], row));
      }
      const seek = other && tree && lower && seekIn(tree, laterThan(other, lower));
      return { ids: rowsBetween(0, ids.length), starts: from, ends: to, rows, lists: 1, seek };
    };
  };
}

function limitOf(part: Expression, { build, probe }: JoinSides, context: OperatorContext): Limit | undefined {
  const isLess = isCall(part, "<") || isCall(part, "<=");
  if (part.kind !== "call" || !(isLess || isCall(part, ">") || isCall(part, ">="))) return undefined;
  const operands = isPure(part) && operandsOf(part, build.input, probe.input);
  if (!operands || /struct|list/.test(layoutOf(operands[0].type))) return undefined;
  const descending = isLess !== (operands[0] === part.args[0]);
  const [ofBuild, ofProbe] = [build, probe].map((side, i) => {
    const compute = operandsFor([operands[i]], side, context);
    return (chunk: Chunk): Operand | undefined => {
      const [vector] = compute(chunk) ?? [];
      const column = { vector, descending, nullsFirst: false } as const;
      return vector && { ...column, leads: leadsOf(column) };
    };
  });
  return { build: ofBuild, probe: ofProbe, descending };
}

type IsLater = (row: number, otherRow: number) => boolean;

function laterThan(a: Operand, b: Operand): IsLater {
  const compare = rowComparator(a.vector.type, a);
  return (i, j) => a.leads[i] > b.leads[j] || (a.leads[i] === b.leads[j] && compare(a.vector, i, b.vector, j) > 0);
}

function sortedWithinKeys({ starts, rows }: RowsByKey, operand: Operand): Int32Array {
  const keys = new Int32Array(operand.vector.length).fill(-1);
  for (let key = 0; key + 1 < starts.length; key++) {
    for (let at = starts[key]; at < starts[key + 1]; at++) keys[rows[at]] = key;
  }
  const order = sortRows([operand], keys.length);
  const keysInOrder = order.map((row) => keys[row]);
  return rowsByKey(keysInOrder, starts.length - 1).rows.map((at) => order[at]);
}

/** Level 0 is the rows, and each level above has the earlier of every two rows below it. */
function treeOf(rows: Int32Array, isLater: IsLater): Int32Array[] {
  const levels = [rows];
  for (let below = rows; below.length > 1; below = levels[levels.length - 1]) {
    const earlier = (_: number, i: number): number =>
      2 * i + 1 < below.length && isLater(below[2 * i], below[2 * i + 1]) ? below[2 * i + 1] : below[2 * i];
    levels.push(new Int32Array((below.length + 1) >> 1).map(earlier));
  }
  return levels;
}

/** It climbs while whole subtrees are later than the probe row, and goes down into the first that is not. */
function seekIn(levels: readonly Int32Array[], isLater: IsLater) {
  return (from: number, end: number, row: number): number => {
    let level = 0;
    let node = from;
    while (node << level < end) {
      if (isLater(levels[level][node], row)) {
        node++;
        if ((node & 1) === 1) continue;
        node >>= 1;
        level++;
      } else if (level === 0) return node;
      else {
        node <<= 1;
        level--;
      }
    }
    return end;
  };
}
