import type { AggregateFunction, WindowFunction } from "./declaration.js";

export type { Accumulator, AggregateFunction, PreparedCall, WindowFunction } from "./declaration.js";

export const aggregates: readonly (AggregateFunction | WindowFunction)[] = [];
