import type { Table } from "../connector/source.js";
import type { Held } from "../plan/held.js";
import type { SourceSpec } from "../plan/query.js";
import type { Settings } from "../plan/settings.js";

export interface OptimizerContext {
  readonly settings: Settings;
  readonly tableOf: (source: Held<SourceSpec>) => Table;
  /** Off, only the rewrites that a plan cannot run without are made. */
  readonly enabled: boolean;
}
