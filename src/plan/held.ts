/**
 * A plan's handle on something that is not plain data, or that must not travel or be shown: a closure, an iterable,
 * options with a password. The thing lives as long as a plan holds its handle, and only on the calling thread.
 */
export interface Held<T> {
  readonly held: number;
  /** Never set: it only carries the type. */
  readonly of?: T;
}

const table = new WeakMap<object, unknown>();
let count = 0;

export function hold<T>(thing: T): Held<T> {
  const handle = Object.freeze({ held: ++count });
  table.set(handle, thing);
  return handle;
}

export function held<T>(handle: Held<T>): T {
  if (!table.has(handle)) throw new Error("A held value was asked for away from the thread that holds it.");
  return table.get(handle) as T;
}
