import { types } from "../../columns/types.js";
import type { Value } from "../../columns/value.js";
import { type Expression, isCall } from "../../plan/expression.js";
import { scalar } from "../declaration.js";
import { literalText, wrongCount } from "./faults.js";

/** The name that a column or a struct's field lends to the field that is made of it. */
export function fieldNameOf(value: Expression): string | undefined {
  if (value.kind === "column") return value.name;
  if (!isCall(value, "get_field")) return undefined;
  const [{ type }, index] = value.args;
  const owner = type.kind === "array" ? type.element : type;
  return owner.kind === "struct" && index.kind === "literal" ? owner.fields[Number(index.value)].name : undefined;
}

/** `[a, b, c, d]` as `[[a, b], [c, d]]`. */
export function inPairs<T>(items: readonly T[]): [T, T][] {
  return Array.from({ length: items.length >> 1 }, (_, i) => [items[2 * i], items[2 * i + 1]]);
}

export const structFunctions = [
  scalar({
    name: "struct",
    doc: "A struct of the values, whose fields take the columns' names.",
    parameters: { "...values": "any" },
    returns: (args) =>
      types.struct(args.map((arg, i) => ({ name: fieldNameOf(arg) ?? `col${i + 1}`, type: arg.type }))),
    takesNulls: true,
    kernel:
      () =>
      (...values: Value[]) =>
        values,
  }),
  scalar({
    name: "named_struct",
    doc: "A struct of names and values in turn.",
    parameters: { "...namesAndValues": "any" },
    returns: (args) => {
      if (args.length % 2 !== 0) throw wrongCount("named_struct", "names and values in pairs", args.length);
      return types.struct(
        inPairs(args).map(([name, { type }]) => ({ name: literalText("named_struct", "name of a field", name), type })),
      );
    },
    takesNulls: true,
    kernel:
      () =>
      (...values: Value[]) =>
        values.filter((_, i) => i % 2 === 1),
  }),
];
