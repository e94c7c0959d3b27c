import type { Field } from "./types.js";

/** A second `id` becomes `id_1`. */
export function withUniqueNames<F extends Field>(fields: readonly F[]): F[] {
  const given = new Set(fields.map(({ name }) => name));
  const used = new Set<string>();
  return fields.map((field) => {
    let { name } = field;
    for (let count = 1; used.has(name) || (name !== field.name && given.has(name)); count++)
      name = `${field.name}_${count}`;
    used.add(name);
    return { ...field, name };
  });
}
