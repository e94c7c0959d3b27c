// The functions that the language itself needs: operators, conditionals, casts and mathematics.
import type { ScalarFunction, Shorthand } from "../declaration.js";

export const core: readonly (ScalarFunction | Shorthand)[] = [];
