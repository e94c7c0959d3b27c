// Calls of users' own scalar functions, which take and give the values that rows hold.
import { fromJs, toJs } from "../columns/js-value.js";
import { type Operand, unlessNull } from "../functions/emit.js";
import type { UserCall } from "../plan/expression.js";
import { userError } from "../plan/user-error.js";
import type { Writer } from "./writer.js";

export function evaluateUserCall(writer: Writer, { user, args, type }: UserCall): Operand {
  if (user.form !== "scalar") throw new Error(`The ${user.form} function ${user.name} cannot run inside a loop.`);
  const values = args.map((arg) => jsValue(writer, writer.evaluate(arg)));
  const result = writer.local("null");
  const called = writer.call(writer.context.userCode(user.code), ...values);
  const failure = writer.call(userError, writer.constant(user.name), "error", `[${values.join(", ")}]`);
  writer.line(`try { ${result} = ${writer.call(fromJs(type), called)}; } catch (error) { throw ${failure}; }`);
  return writer.nullable(type, result);
}

function jsValue(writer: Writer, operand: Operand): string {
  const value = writer.local("null");
  const convert = toJs(operand.type, writer.settings);
  unlessNull(writer, operand, () => writer.line(`${value} = ${writer.call(convert, writer.value(operand))};`));
  return value;
}
