import type { Value } from "../../columns/value.js";
import type { Vector } from "../../columns/vector.js";
import type { Expression } from "../../plan/expression.js";
import type { AggregateCall } from "../../plan/relation.js";
import type { DataType } from "../../types/types.js";
import type { Declaration } from "../declaration.js";

/** The states of one aggregate for many groups, which are numbered from 0. */
export interface Accumulator {
  /** The types of the columns that `state` gives and `merge` takes. */
  readonly stateTypes: readonly DataType[];
  readonly byteLength: number;
  /** Makes room for `count` groups. New ones have seen no rows. */
  grow(count: number): void;
  /** Adds row `i` of the inputs to `groups[i]`. */
  add(groups: Int32Array, inputs: readonly Vector[]): void;
  /** As `add`, for rising rows that all belong to one group, of inputs that have no bitmap. */
  addToGroup?(group: number, rows: Int32Array, inputs: readonly Vector[]): void;
  /** Adds the state in row `i`, which stands for later rows, to `groups[i]`. */
  merge(groups: Int32Array, states: readonly Vector[]): void;
  /**
   * Merges its own group `from[i]` into `into[i]`, for each `i` in turn. Only states of a fixed size have this; it lets
   * overlapping window frames share their work.
   */
  combine?(into: Int32Array, from: Int32Array): void;
  /** For a state that grows with its rows, a way to follow a moving frame without going over all its rows each time. */
  slider?(): Slider;
  /** Like `finish`, it leaves the groups as they are, and what it gives does not change with them. */
  state(start: number, end: number): Vector[];
  finish(start: number, end: number): Vector;
}

/** The state of a window frame that rows enter and leave, the oldest first. */
export interface Slider {
  add(inputs: readonly Vector[]): void;
  remove(inputs: readonly Vector[]): void;
  result(): Value;
}

/** Dense ids for distinct rows, in order of first sight. */
export interface DistinctRows {
  readonly size: number;
  readonly byteLength: number;
  insert(keys: readonly Vector[], length: number): Int32Array;
  keys(): Vector[];
}

/** A call, made ready to run. */
export interface PreparedCall extends AggregateCall {
  /** The values of the declaration's `constants` that were given, by name. They are not among the inputs. */
  readonly constants: Readonly<Record<string, Value | undefined>>;
  distinctRows(types: readonly DataType[]): DistinctRows;
}

interface Modifiers {
  /** Whether IGNORE NULLS and RESPECT NULLS may follow the call. */
  readonly takesIgnoreNulls?: boolean;
}

export interface AggregateFunction extends Declaration, Modifiers {
  readonly kind: "aggregate";
  /**
   * What WITHIN GROUP (ORDER BY …) does, where it is allowed. `orders`: it orders the rows, and its keys follow the
   * other inputs. `supplies`: its one key is the first argument, which the resolver puts before those in the brackets.
   */
  readonly withinGroup?: "orders" | "supplies";
  /** Set when a call without WITHIN GROUP is an error. */
  readonly needsWithinGroup?: boolean;
  /** What the accumulator is given for each row, when that is not the arguments. */
  readonly inputs?: (args: readonly Expression[]) => readonly Expression[];
  readonly accumulator: (call: PreparedCall) => Accumulator;
}

/** A function that exists only with OVER, and needs an ORDER BY there. */
export interface WindowFunction extends Declaration, Modifiers {
  readonly kind: "window";
  /** Whether it looks at a frame. The others pass over one that is given. */
  readonly framed?: boolean;
}

export function aggregate(declaration: Omit<AggregateFunction, "kind">): AggregateFunction {
  return { kind: "aggregate", ...declaration };
}

export function windowFunction(declaration: Omit<WindowFunction, "kind">): WindowFunction {
  return { kind: "window", ...declaration };
}
