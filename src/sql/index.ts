import { MillraceError } from "../errors/error.js";
import type { Term } from "../plan/term.js";
import type { SqlContext, Statement } from "./context.js";

export type { SqlContext, Statement };

export function parseStatement(text: string, _context: SqlContext): Statement {
  throw new MillraceError("UNSUPPORTED_FEATURE", `SQL is not parsed yet: ${text}`);
}

/** An expression with an optional alias, as `selectExpr` and `expr` take. */
export function parseTerm(text: string, _context: SqlContext): Term {
  throw new MillraceError("UNSUPPORTED_FEATURE", `SQL is not parsed yet: ${text}`);
}

export { parseName } from "./name.js";
