// Lists the pairs of rows that a join's condition is to be tested on.
import type { Arena } from "../../columns/arena.js";

/** Pairs of rows, in the order of the probe side. Probe rows below `through` have no more to come. */
export interface Pairs {
  readonly probe: Int32Array;
  readonly build: Int32Array;
  readonly through: number;
}

/** The first place in `rows` from `at` on that is worth trying for a list, or any from `end` on when there is none. */
export type Seek = (at: number, end: number, list: number) => number;

/**
 * Each probe row has `lists` lists of build rows, side by side in `ids`. List `i` is `rows[starts[ids[i]]]` up to
 * `rows[ends[ids[i]]]`, and for the id -1 it is empty.
 */
export interface Candidates {
  readonly ids: Int32Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly rows: Int32Array;
  readonly lists: number;
  readonly seek?: Seek;
}

/** Fills batches of pairs from the lists. */
class Batch {
  readonly probe: Int32Array;
  readonly build: Int32Array;
  count = 0;

  constructor(
    private readonly candidates: Candidates,
    room: number,
    arena: Arena,
  ) {
    this.probe = arena.ints(room);
    this.build = arena.ints(room);
  }

  /** Adds a list's pairs from the place `from` on until there are `most` in all, and says where to go on. */
  add(list: number, from: number, end: number, most: number): number {
    const { probe, build } = this;
    const { rows, lists, seek } = this.candidates;
    const row = (list / lists) | 0;
    let { count } = this;
    let at = from;
    for (; at < end && count < most; at++, count++) {
      if (seek) at = seek(at, end, list);
      if (at >= end) break;
      probe[count] = row;
      build[count] = rows[at];
    }
    this.count = count;
    return at;
  }

  /** The pairs are good until more are added. */
  take(through: number): Pairs {
    const { probe, build, count } = this;
    this.count = 0;
    return { probe: probe.subarray(0, count), build: build.subarray(0, count), through };
  }
}

/** All the pairs, at most `most` at a time, however many rows one list has. */
export function* allPairs(candidates: Candidates, most: number, arena: Arena): Generator<Pairs> {
  const { ids, lists } = candidates;
  const batch = new Batch(candidates, most, arena);
  const cursor = { list: 0, at: -1 };
  do {
    fill(batch, candidates, cursor, most);
    yield batch.take(Math.floor(cursor.list / lists));
  } while (cursor.list < ids.length);
}

/** `cursor` is the list to go on with, and the place in it, or -1 for its start. */
function fill(
  batch: Batch,
  { ids, starts, ends }: Candidates,
  cursor: { list: number; at: number },
  most: number,
): void {
  let { list, at } = cursor;
  for (; list < ids.length; list++, at = -1) {
    const id = ids[list];
    if (id < 0) continue;
    at = batch.add(list, at < 0 ? starts[id] : at, ends[id], most);
    if (at < ends[id]) break;
  }
  cursor.list = list;
  cursor.at = at;
}

/**
 * For a join that only asks whether a probe row has a match. Each round tries more of the rows of the lists whose
 * probe row is not yet marked in `matched`, so the pairs are in no order.
 */
export function* pairsUntilMatched(
  candidates: Candidates,
  matched: Uint8Array,
  most: number,
  arena: Arena,
): Generator<Pairs> {
  const { ids, starts, ends, lists } = candidates;
  const batch = new Batch(candidates, most, arena);
  const places = ids.map((id) => (id < 0 ? 0 : starts[id]));
  const isOpen = (list: number): boolean =>
    ids[list] >= 0 && places[list] < ends[ids[list]] && !matched[(list / lists) | 0];
  let open = ids.map((_, list) => list).filter(isOpen);
  for (let tried = 1; open.length > 0; tried *= 4, open = open.filter(isOpen)) {
    for (let i = 0; i < open.length; i++) {
      const list = open[i];
      places[list] = batch.add(list, places[list], ends[ids[list]], Math.min(batch.count + tried, most));
      if (batch.count === most) yield batch.take(0);
    }
    yield batch.take(0);
  }
}

/** For a join that only asks whether a build row has a match: gives candidates that pass over the rows that have one. */
export function withoutMatched(matched: Uint8Array): (candidates: Candidates) => Candidates {
  // For a place whose row is matched, how many from it on are known to be. It depends on the order of the rows.
  const leapsFor = new WeakMap<Int32Array, Int32Array>();
  return (candidates) => {
    const { rows, seek: inner } = candidates;
    const leaps = leapsFor.get(rows) ?? new Int32Array(rows.length).fill(1);
    leapsFor.set(rows, leaps);
    function seek(from: number, end: number, list: number): number {
      let at = inner ? inner(from, end, list) : from;
      while (at < end && matched[rows[at]]) {
        const next = at + leaps[at];
        // Each visit doubles a leap, so a long run is soon passed in a step or two.
        if (next < rows.length && matched[rows[next]]) leaps[at] += leaps[next];
        at += leaps[at];
        if (inner && at < end) at = inner(at, end, list);
      }
      return at;
    }
    return { ...candidates, seek };
  };
}
