// V8 counts new buffers against a heap's limit, which it keeps 8 MB above a heap as small as a worker's. So every few
// chunks would cost a full collection, and each of those throws compiled code away. Only a flag sets a floor under that
// limit. V8 reads it as it makes a heap, so it is set just while workers start, and other threads keep their own.
import { setFlagsFromString } from "node:v8";
import type { Worker } from "node:worker_threads";

const FLOOR_MEGABYTES = 64;

const isUsersOwn = /--initial[-_](old[-_]space|heap)[-_]size/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`);
let starting = 0;

export function withHeapFloor(start: () => Worker): Worker {
  if (isUsersOwn) return start();
  if (starting++ === 0) setFlagsFromString(`--initial-old-space-size=${FLOOR_MEGABYTES}`);
  let hasStarted = false;
  function started(): void {
    if (!hasStarted && --starting === 0) setFlagsFromString("--initial-old-space-size=0");
    hasStarted = true;
  }
  try {
    return start().once("online", started).once("exit", started);
  } catch (error) {
    started();
    throw error;
  }
}
