// Users' functions for fromModule. They say which thread ran them.
import { threadId } from "node:worker_threads";

export const thread = () => threadId;
export const lookUp = (names) => (id) => `${names.get(id)} on ${threadId > 0 ? "a worker" : "the caller"}`;
export const later = async (id) => id + 1;
export const withThread = (row) => ({ id: row.id, thread: threadId });
export const sizeOfGroup = (key, rows) => ({ key, size: rows.length, thread: threadId });
export const product = { zero: () => 1, add: (a, b) => a * b, merge: (a, b) => a * b, finish: (a) => a };

export function refuseSeven(id) {
  if (id === 7) throw new RangeError("Seven is not allowed.");
  return id;
}
