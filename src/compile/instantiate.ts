// The one place where text becomes code. No name or value of a user's is ever part of that text.

const CACHE_SIZE = 512;
const cache = new Map<string, unknown>();

/** The function that `source` spells. The same source gives the same function, which V8 may have optimised already. */
export function instantiate<F>(source: string): F {
  const made = cache.get(source) ?? new Function(`"use strict"; return ${source}`)();
  cache.delete(source);
  cache.set(source, made);
  if (cache.size > CACHE_SIZE) cache.delete(cache.keys().next().value as string);
  return made as F;
}
