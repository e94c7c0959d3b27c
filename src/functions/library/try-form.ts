import type { Value } from "../../columns/value.js";
import { MillraceError } from "../../errors/error.js";
import type { PlainKernel, ScalarFunction } from "../declaration.js";

/** A function and its `try_` form, which gives null where the first fails with one of `codes`. */
export function withTryForm(strict: ScalarFunction, ...codes: readonly string[]): ScalarFunction[] {
  const { kernel } = strict;
  const lenient: ScalarFunction = {
    ...strict,
    name: `try_${strict.name}`,
    aliases: undefined,
    doc: `As ${strict.name}, but null where that fails on a value.`,
    kernel: kernel && ((call, settings) => orNull(kernel(call, settings), codes)),
  };
  return [strict, lenient];
}

function orNull(kernel: PlainKernel, codes: readonly string[]): PlainKernel {
  return (...args): Value => {
    // Most of an error's cost is its stack, and here nobody reads it.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return kernel(...args);
    } catch (error) {
      if (error instanceof MillraceError && codes.includes(error.code.split(".")[0])) return null;
      throw error;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  };
}
