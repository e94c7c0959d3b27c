// Calls of users' own scalar functions, which take and give the values that rows hold.
import { inspect } from "node:util";
import { fromJs, toJs } from "../columns/js-value.js";
import { MillraceError, messageOf } from "../errors/error.js";
import { quoted } from "../errors/suggest.js";
import { type Operand, unlessNull } from "../functions/emit.js";
import type { UserCall } from "../plan/expression.js";
import type { Writer } from "./writer.js";

export function evaluateUserCall(writer: Writer, { user, args, type }: UserCall): Operand {
  if (user.form !== "scalar") throw new Error(`The ${user.form} function ${user.name} cannot run inside a loop.`);
  const values = args.map((arg) => jsValue(writer, writer.evaluate(arg)));
  const result = writer.local("null");
  const called = writer.call(writer.context.userCode(user.code), ...values);
  const failure = writer.call(userFailure, writer.constant(user.name), `[${values.join(", ")}]`, "error");
  writer.line(`try { ${result} = ${writer.call(fromJs(type), called)}; } catch (error) { throw ${failure}; }`);
  return writer.nullable(type, result);
}

function jsValue(writer: Writer, operand: Operand): string {
  const value = writer.local("null");
  const convert = toJs(operand.type, writer.settings);
  unlessNull(writer, operand, () => writer.line(`${value} = ${writer.call(convert, writer.value(operand))};`));
  return value;
}

/** The error for a call that failed. It names the arguments, and keeps the user's own error as its cause. */
export function userFailure(name: string, args: readonly unknown[], cause: unknown): MillraceError {
  const options = { breakLength: Number.POSITIVE_INFINITY, maxStringLength: 120, maxArrayLength: 10 };
  const shown = args.map((arg) => inspect(arg, options)).join(", ");
  const reason = `The function ${quoted(name)} failed for (${shown}): ${messageOf(cause)}`;
  const hint = args.includes(null) ? "A function is called for null values too: check for them." : undefined;
  return new MillraceError("FAILED_EXECUTE_UDF", reason, { hint, cause });
}
