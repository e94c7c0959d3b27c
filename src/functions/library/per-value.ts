const MAX_KEPT = 256;

/**
 * Does the work that an argument calls for, such as compiling a pattern, once for each value. A literal costs one
 * comparison a row, and a column of patterns cannot fill the memory.
 */
export function perValue<Key, Result>(make: (key: Key) => Result): (key: Key) => Result {
  const kept = new Map<Key, Result>();
  let last: { key: Key; result: Result } | undefined;
  return (key) => {
    if (last?.key === key) return last.result;
    if (!kept.has(key)) {
      if (kept.size === MAX_KEPT) kept.clear();
      kept.set(key, make(key));
    }
    last = { key, result: kept.get(key) as Result };
    return last.result;
  };
}
