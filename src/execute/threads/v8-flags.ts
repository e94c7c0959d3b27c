// Two of V8's defaults cost a worker a quarter of its time, and only flags change them. A flag is the whole process's, so each is
// held no longer than it is needed, and one that the program was started with is left alone.
import { setFlagsFromString } from "node:v8";
import type { Worker } from "node:worker_threads";

const GIVEN = `${process.execArgv} ${process.env.NODE_OPTIONS}`.replaceAll("_", "-");

/** Gives a function that sets the flag until all who called it have let go. */
function flag(name: string, value: number, usual: number, applies = true): () => () => void {
  let holders = 0;
  return () => {
    let holds = applies && !GIVEN.includes(`--${name}`);
    if (holds && holders++ === 0) setFlagsFromString(`--${name}=${value}`);
    return () => {
      if (holds && --holders === 0) setFlagsFromString(`--${name}=${usual}`);
      holds = false;
    };
  };
}

/**
 * V8 counts new buffers against a heap's limit, which it keeps 8 MB above a heap as small as a worker's. So every few chunks
 * would cost a full collection, which throws compiled code away. This floor under the limit is read as a heap is made.
 */
const holdHeapFloor = flag("initial-old-space-size", 64, 0, !GIVEN.includes("--initial-heap-size"));

/** Node 20 optimizes code that runs once a chunk, which never pays. This makes it wait about as long as later versions do. */
const holdPatience = flag("interrupt-budget", 700_000, 67_584, process.versions.v8.startsWith("11.3."));

export function withV8Flags(start: () => Worker): Worker {
  const started = holdHeapFloor();
  try {
    const worker = start().once("online", started).once("exit", started);
    // While any flag is changed, Node's own modules are compiled without their cache, so this one waits until they are loaded.
    return worker.once("message", () => worker.once("exit", holdPatience()));
  } catch (error) {
    started();
    throw error;
  }
}
