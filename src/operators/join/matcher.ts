import type { Arena } from "../../columns/arena.js";
import { CHUNK_BYTES, type Chunk, chunkBytes } from "../../columns/chunk.js";
import { isNull, type Vector } from "../../columns/vector.js";
import { type Compiled, compileCondition, compileExpressions } from "../../compile/index.js";
import { MillraceError } from "../../errors/error.js";
import { columnIds } from "../../plan/expression.js";
import type { Join } from "../../plan/relation.js";
import type { OperatorContext } from "../context.js";
import { byAlternatives } from "./alternatives.js";
import { byBands } from "./band.js";
import type { Index, Indexer } from "./indexer.js";
import { allPairs, type Candidates, type Pairs, pairsUntilMatched, withoutMatched } from "./pairs.js";
import { type Picked, pairedRows } from "./rows.js";
import { type JoinSides, joinSides } from "./sides.js";
import { JoinTable } from "./table.js";

/** Rows of the build side, ready to be probed. `matched` is there when that side is tracked. */
export interface Built {
  readonly chunk: Chunk;
  readonly table: JoinTable;
  readonly index: Index | undefined;
  readonly rowBytes: number;
  readonly matched: Uint8Array | undefined;
  /** Set when one match is all that a build row needs. */
  readonly unmatched: ((candidates: Candidates) => Candidates) | undefined;
}

/** Finds the rows of two sides that a join's condition holds for. */
export class Matcher {
  readonly sides: JoinSides;
  private readonly single: boolean;
  private readonly batchRows: number;
  private readonly buildKeys: (chunk: Chunk) => readonly Vector[];
  private readonly probeKeys: Compiled<readonly Vector[]>;
  private readonly passing: ((probe: Picked, build: Picked) => Int32Array) | undefined;
  private readonly indexer: Indexer | undefined;
  private readonly joined: (probe: Picked, build: Picked, arena: Arena) => Chunk;
  /** For what a probe chunk needs on the way to its pairs. */
  private readonly scratch: Arena;

  /** Each chunk that it gives lies in `arena`, until it is asked for the next. */
  constructor(
    join: Join,
    context: OperatorContext,
    private readonly arena: Arena,
  ) {
    this.scratch = context.arena();
    this.sides = joinSides(join);
    const { build, probe, residual } = this.sides;
    this.single = join.type === "single";
    this.batchRows = context.settings.batchRows;
    this.buildKeys = compileExpressions(build.keys, build.input.output, context);
    this.probeKeys = compileExpressions(probe.keys, probe.input.output, context);
    this.joined = pairedRows(join.output, probe, build);
    if (!residual) return;
    this.indexer = byAlternatives(residual, this.sides, context) ?? byBands(residual, this.sides, context);
    const ids = columnIds(residual);
    const read = [...probe.input.output, ...build.input.output].filter(({ id }) => ids.has(id));
    const [rowsOf, condition] = [pairedRows(read, probe, build), compileCondition(residual, read, context)];
    const tested = context.arena();
    this.passing = (probeRows, buildRows) => {
      tested.clear();
      return condition(rowsOf(probeRows, buildRows, tested), 0, tested);
    };
  }

  build(chunk: Chunk, matched: Uint8Array | undefined): Built {
    const table = new JoinTable(this.buildKeys(chunk), chunk.length, this.sides.nullSafe);
    const index = this.indexer?.(chunk, table.byKey);
    const unmatched = matched && !this.sides.givesPairs ? withoutMatched(matched) : undefined;
    return { chunk, table, index, matched, unmatched, rowBytes: chunkBytes(chunk) / Math.max(chunk.length, 1) };
  }

  /**
   * Gives the joined rows, and marks both sides' matches. With `keepUnmatched`, probe rows without a match come out in
   * their places, beside nulls.
   */
  *probe(built: Built, chunk: Chunk, matched: Uint8Array | undefined, keepUnmatched = false): Generator<Chunk> {
    const { scratch, arena } = this;
    scratch.clear();
    const keys = this.probeKeys(chunk, 0, scratch);
    const ids = built.table.find(keys, chunk.length, scratch);
    if (!this.sides.givesPairs && !this.passing) {
      if (built.matched) built.table.markBuild(ids, built.matched);
      if (matched) built.table.markProbe(ids, matched);
      if (matched && this.sides.nullAware) markUnknown(built.table, keys[0], matched);
      return;
    }
    const pairBytes = built.rowBytes + chunkBytes(chunk) / chunk.length;
    const most = Math.max(Math.min(this.batchRows, Math.floor((4 * CHUNK_BYTES) / pairBytes)), 1);
    let from = 0;
    for (const candidates of this.candidates(built, chunk, ids, matched, most)) {
      let pairs = this.filtered(candidates, chunk, built.chunk);
      if (matched) this.mark(pairs.probe, matched);
      if (built.matched) this.mark(pairs.build, built.matched);
      if (matched && keepUnmatched) pairs = withUnmatched(pairs, matched, from);
      from = pairs.through;
      arena.clear();
      // An empty chunk lets a long search without matches be cancelled.
      if (!this.sides.givesPairs || pairs.probe.length === 0) yield { length: 0, columns: [] };
      else yield this.joined({ chunk, rows: pairs.probe }, { chunk: built.chunk, rows: pairs.build }, arena);
    }
  }

  private candidates(
    built: Built,
    chunk: Chunk,
    ids: Int32Array,
    matched: Uint8Array | undefined,
    most: number,
  ): Iterable<Pairs> {
    const { table, index, unmatched } = built;
    const indexed = index?.(chunk, ids);
    if (!indexed && (table.unique || this.sides.givesPairs)) return table.pairs(ids, most, this.scratch);
    const candidates = indexed ?? table.candidates(ids);
    if (matched && !this.sides.givesPairs) return pairsUntilMatched(candidates, matched, most, this.scratch);
    return allPairs(unmatched?.(candidates) ?? candidates, most, this.scratch);
  }

  private filtered(pairs: Pairs, probe: Chunk, build: Chunk): Pairs {
    if (!this.passing || pairs.probe.length === 0) return pairs;
    const kept = this.passing({ chunk: probe, rows: pairs.probe }, { chunk: build, rows: pairs.build });
    // The kept positions rise, so the pairs can be closed up where they are.
    for (let i = 0; i < kept.length; i++) {
      pairs.probe[i] = pairs.probe[kept[i]];
      pairs.build[i] = pairs.build[kept[i]];
    }
    return { ...pairs, probe: pairs.probe.subarray(0, kept.length), build: pairs.build.subarray(0, kept.length) };
  }

  private mark(rows: Int32Array, matched: Uint8Array): void {
    for (let i = 0; i < rows.length; i++) {
      if (this.single && matched[rows[i]]) throw tooManyRows();
      matched[rows[i]] = 1;
    }
  }
}

/** For NOT IN: a comparison with a null is unknown, which counts as a match. */
function markUnknown(table: JoinTable, key: Vector, matched: Uint8Array): void {
  if (table.hasNullKey) matched.fill(1);
  else if (table.length > 0) for (let row = 0; row < matched.length; row++) if (isNull(key, row)) matched[row] = 1;
}

/** The pairs, with a pair of -1 put in for each unmatched probe row from `from` that they have gone past. */
function withUnmatched(pairs: Pairs, matched: Uint8Array, from: number): Pairs {
  const probe = new Int32Array(pairs.probe.length + pairs.through - from);
  const build = new Int32Array(probe.length);
  let count = 0;
  for (let i = 0, row = from; i <= pairs.probe.length; i++) {
    for (const end = i < pairs.probe.length ? pairs.probe[i] : pairs.through; row < end; row++) {
      if (matched[row]) continue;
      probe[count] = row;
      build[count++] = -1;
    }
    if (i === pairs.probe.length) break;
    probe[count] = pairs.probe[i];
    build[count++] = pairs.build[i];
  }
  return { ...pairs, probe: probe.subarray(0, count), build: build.subarray(0, count) };
}

function tooManyRows(): MillraceError {
  return new MillraceError(
    "SCALAR_SUBQUERY_TOO_MANY_ROWS",
    "A subquery that is used as a value gave more than one row.",
    {
      hint: "Aggregate it, add LIMIT 1, or compare with IN.",
    },
  );
}
