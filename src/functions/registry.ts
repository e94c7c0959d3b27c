// The one list of functions, behind SQL, the TypeScript exports and the reference.
import { MillraceError } from "../errors/error.js";
import { nearest, quoted } from "../errors/suggest.js";
import { aggregates } from "./aggregates/index.js";
import { core } from "./core/index.js";
import type { ScalarFunction, Shorthand } from "./declaration.js";
import { library } from "./library/index.js";

export type AnyFunction = ScalarFunction | Shorthand | (typeof aggregates)[number];

let byName: Map<string, AnyFunction> | undefined;

export function allFunctions(): readonly AnyFunction[] {
  return [...core, ...library, ...aggregates];
}

function index(): ReadonlyMap<string, AnyFunction> {
  byName ??= new Map(
    allFunctions().flatMap((entry) =>
      [entry.name, ...(entry.aliases ?? [])].map((name) => [name.toLowerCase(), entry]),
    ),
  );
  return byName;
}

/** The function of this name or alias, in any letter case. */
export function findFunction(name: string): AnyFunction | undefined {
  return index().get(name.toLowerCase());
}

/** The same, with an error that offers the nearest name. `others` are the names of the user's own functions. */
export function requireFunction(name: string, others: readonly string[] = []): AnyFunction {
  const found = findFunction(name);
  if (found) return found;
  const names = [...others, ...index().keys()].filter((known) => /^\w{2}/.test(known));
  const begun = names.filter((known) => known.length > 3 && name.toLowerCase().startsWith(known));
  const near = nearest(name, names) ?? begun.sort((a, b) => b.length - a.length)[0];
  throw new MillraceError("UNRESOLVED_ROUTINE", `There is no function ${quoted(name)}.`, {
    hint: near ? `Did you mean ${quoted(near)}?` : "To call one of your own, register it with s.udf.register.",
  });
}
