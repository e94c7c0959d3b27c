// A stream that is given no schema settles its columns by what it sees first. The user never chose to leave out the rest.
import { type DataType, type Field, types } from "../columns/types.js";
import { quoted } from "../errors/suggest.js";
import type { BaseContext } from "./context.js";

/** Keys that are really data, such as ids, are without number. */
export const MOST_STRANGERS = 20;

/** Takes names that the schema lacks, such as `address.floor`. */
export type OnStrangers = (paths: readonly string[]) => void;

export function strangerNoter(context: Pick<BaseContext, "note">): OnStrangers {
  const told = new Set<string>();
  return (paths) => {
    for (const path of paths) {
      if (told.has(path) || told.size === MOST_STRANGERS) continue;
      told.add(path);
      context.note(
        `${quoted(path)} is not read, as the rows that the columns were found from lacked it. To read it, give a schema.`,
      );
    }
  };
}

/** The fields, at any depth, that `own` has and `known` lacks. */
export function strangersIn(own: readonly Field[], known: readonly Field[]): string[] {
  const paths = new Set(pathsIn(types.struct(known)).map((path) => path.toLowerCase()));
  return pathsIn(types.struct(own)).filter((path) => !paths.has(path.toLowerCase()));
}

function pathsIn(type: DataType): string[] {
  if (type.kind === "array") return pathsIn(type.element);
  if (type.kind !== "struct") return [];
  return type.fields.flatMap(({ name, type: own }) => [name, ...pathsIn(own).map((path) => `${name}.${path}`)]);
}
