import type { OperatorFunction } from "rxjs";
import type { Pace } from "../backpressure/gate.js";
import type { Arena } from "../columns/arena.js";
import type { Chunk } from "../columns/chunk.js";
import type { MemoryBudget } from "../memory/budget.js";
import type { SpillFile } from "../memory/spill.js";
import type { Settings } from "../plan/settings.js";
import type { UserCode } from "../plan/user-code.js";

/** What a thread lends its operators. */
export interface OperatorContext {
  readonly settings: Settings;
  readonly budget: MemoryBudget;
  /** An arena that is cleared when the stage ends, if not before. */
  arena(): Arena;
  /** A new scratch file, which the caller closes. */
  spillFile(): SpillFile;
  /** A user's closure or module export. The stage has loaded it before any operator is made. */
  userCode(code: UserCode): unknown;
}

/**
 * An operator in two steps. Making it compiles what it needs, once for each thread; it is then called for every
 * partition that the thread runs.
 */
export type Operator = (pace: Pace, partition: number) => OperatorFunction<Chunk, Chunk>;

/** The end of a stage, with state that lasts over all the partitions that one thread runs. */
export interface Collector {
  /** Takes a chunk, and gives whatever it will hold no longer. */
  add(chunk: Chunk): Iterable<Chunk>;
  /** Gives the rest. */
  flush(): Iterable<Chunk>;
  release(): void;
}
