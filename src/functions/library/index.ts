import type { ScalarFunction, Shorthand } from "../declaration.js";

/** The scalar functions beyond the core, a file a family. */
export const library: readonly (ScalarFunction | Shorthand)[] = [];
