import type { Value } from "../columns/value.js";

export type Comparison = "=" | "<" | "<=" | ">" | ">=" | "startsWith" | "endsWith" | "contains";

/** A filter simple enough to hand to a source, with SQL's rules for null. Values have the column's own type. */
export type Predicate =
  | { readonly kind: Comparison; readonly column: string; readonly value: Value }
  | { readonly kind: "in"; readonly column: string; readonly values: readonly Value[] }
  | { readonly kind: "isNull"; readonly column: string }
  | { readonly kind: "not"; readonly input: Predicate }
  | { readonly kind: "and" | "or"; readonly inputs: readonly Predicate[] };

/** A whole aggregation, handed to a source. It gives the keys, then the results in Spark's types. */
export interface PushedAggregate {
  readonly groupBy: readonly string[];
  /** A count without a column counts rows. */
  readonly results: readonly { readonly name: "count" | "sum" | "min" | "max"; readonly column?: string }[];
}

/** Whole numbers: `least + i` is among them when bit `i` is set, counting from the lowest bit of the first byte. */
export interface KeySet {
  /** It is of integers or dates. */
  readonly column: string;
  readonly least: number;
  readonly bits: Uint8Array;
}

/** What a job wants of a source. */
export interface ScanRequest {
  /** The columns that its chunks must have, in this order. There may be none. */
  readonly columns: readonly string[];
  /** Those filters that the source said it can use. They may name columns that are not asked for. */
  readonly filters: readonly Predicate[];
  /** For a table that `takesKeys`. A join will drop the rows whose keys are not in these, so the source may too. */
  readonly keys?: readonly KeySet[];
  /** Set when this many rows are enough. The source may give more. */
  readonly limit?: number;
  /** When set, chunks hold its result instead of `columns`. */
  readonly aggregate?: PushedAggregate;
}
