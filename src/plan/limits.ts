// Plans are walked by recursion, so their depth is bounded well inside the stack.
import { MillraceError } from "../errors/error.js";

export const MAX_BRACKET_DEPTH = 200;
export const MAX_EXPRESSION_DEPTH = 500;
export const MAX_PLAN_DEPTH = 1000;

export function nestedTooDeep(what: string, limit: number): MillraceError {
  return new MillraceError("NESTING_TOO_DEEP", `${what} may be nested ${limit} deep at most.`, {
    hint: "Compute a part of it first, as a column of its own or as a file.",
  });
}
