// The functions that the language itself needs: operators, conditionals, casts and mathematics.
import type { ScalarFunction, Shorthand } from "../declaration.js";
import { arithmetic } from "./arithmetic.js";
import { bits } from "./bits.js";
import { casts } from "./cast-functions.js";
import { comparisons } from "./comparison.js";
import { conditionals } from "./conditional.js";
import { engine } from "./engine.js";
import { likes } from "./like.js";
import { logic } from "./logic.js";
import { math } from "./math.js";
import { random } from "./random.js";
import { rounding } from "./rounding.js";
import { text } from "./text.js";

export const core: readonly (ScalarFunction | Shorthand)[] = [
  ...arithmetic,
  ...comparisons,
  ...logic,
  ...conditionals,
  ...casts,
  ...text,
  ...likes,
  ...math,
  ...rounding,
  ...bits,
  ...random,
  ...engine,
];
