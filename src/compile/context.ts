import type { Settings } from "../plan/settings.js";
import type { UserCode } from "../plan/user-code.js";

/** What compiling needs besides the expressions. An `OperatorContext` will do. */
export interface CompileContext {
  readonly settings: Settings;
  userCode(code: UserCode): unknown;
}
