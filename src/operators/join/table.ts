import { type Arena, HEAP } from "../../columns/arena.js";
import { type RowsByKey, rowsByKey } from "../../columns/rows-by-key.js";
import { hasGaps } from "../../columns/take.js";
import { isNull, type Vector } from "../../columns/vector.js";
import { KeyTable } from "../hash/index.js";
import { allPairs, type Candidates, type Pairs } from "./pairs.js";

/** The rows of a join's build side, by key. Without keys, every row pairs with all of them. */
export class JoinTable {
  readonly length: number;
  /** Whether a row was left out for a null key. */
  readonly hasNullKey: boolean;
  private readonly ids: Int32Array;
  private grouped: RowsByKey | undefined;
  private readonly table: KeyTable | undefined;
  /** Set when key `k` is that of row `k` alone, as for a primary key. */
  readonly unique: boolean;

  constructor(keys: readonly Vector[], length: number, nullSafe: readonly boolean[]) {
    this.length = length;
    this.table =
      keys.length > 0
        ? new KeyTable(
            keys.map((key) => key.type),
            length,
          )
        : undefined;
    const ids = this.table?.insert(keys, length) ?? new Int32Array(length);
    for (const key of keys.filter((key, i) => key.validity && !nullSafe[i])) {
      for (let row = 0; row < length; row++) if (isNull(key, row)) ids[row] = -1;
    }
    const count = this.table?.size ?? 1;
    this.ids = ids.subarray(0, length);
    this.hasNullKey = hasGaps(this.ids);
    this.unique = count === length && !this.hasNullKey;
  }

  /** Most joins on unique keys never ask for it. */
  get byKey(): RowsByKey {
    this.grouped ??= rowsByKey(this.ids, this.table?.size ?? 1);
    return this.grouped;
  }

  /** The id of each probe row's key, or -1. */
  find(keys: readonly Vector[], length: number, arena = HEAP): Int32Array {
    return this.table?.find(keys, length, arena) ?? arena.ints(length).fill(0);
  }

  /** Marks the probe rows that have a pair, without making the pairs. */
  markProbe(ids: Int32Array, matched: Uint8Array): void {
    const { starts } = this.byKey;
    for (let row = 0; row < ids.length; row++) {
      if (ids[row] >= 0 && starts[ids[row]] < starts[ids[row] + 1]) matched[row] = 1;
    }
  }

  /** Marks the build rows that have a pair. A key's rows are marked together, so its last one speaks for them all. */
  markBuild(ids: Int32Array, matched: Uint8Array): void {
    const { starts, rows } = this.byKey;
    for (let row = 0; row < ids.length; row++) {
      const id = ids[row];
      if (id < 0 || starts[id] === starts[id + 1] || matched[rows[starts[id + 1] - 1]]) continue;
      for (let at = starts[id]; at < starts[id + 1]; at++) matched[rows[at]] = 1;
    }
  }

  candidates(ids: Int32Array): Candidates {
    return { ids, ...this.byKey, ends: this.byKey.starts.subarray(1), lists: 1 };
  }

  /** The pairs, about `most` at a time. */
  pairs(ids: Int32Array, most: number, arena: Arena): Iterable<Pairs> {
    if (!this.unique) return allPairs(this.candidates(ids), most, arena);
    const [probe, build] = [arena.ints(ids.length), arena.ints(ids.length)];
    const count = uniquePairs(ids, probe, build);
    return [{ probe: probe.subarray(0, count), build: build.subarray(0, count), through: ids.length }];
  }
}

function uniquePairs(ids: Int32Array, probe: Int32Array, build: Int32Array): number {
  let count = 0;
  for (let row = 0; row < ids.length; row++) {
    // Every row is written, and only a match moves on, which spares a branch that cannot be predicted.
    probe[count] = row;
    build[count] = ids[row];
    count += (ids[row] >>> 31) ^ 1;
  }
  return count;
}
