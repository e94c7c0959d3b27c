// What the process holds: memory, open files and sockets, timers.
import { fail } from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const PATIENCE_MILLISECONDS = 3000;
const [ROUNDS, LEAKS] = [5, 2];

let collect: (() => void) | undefined;

/** The megabytes that something still refers to. Memory that a native library keeps to itself is not seen. */
export async function megabytesHeld(): Promise<number> {
  if (!collect) setFlagsFromString("--expose-gc");
  collect ??= runInNewContext("gc") as () => void;
  // Buffers are freed a moment after the collection that finds them dead.
  collect();
  await sleep(10);
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

function handles(): Map<string, number> {
  const counts = new Map([["file or socket", existsSync("/dev/fd") ? readdirSync("/dev/fd").length : 0]]);
  for (const kind of process.getActiveResourcesInfo()) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  return counts;
}

/**
 * Fails if the work leaves something open each time. What a library keeps from its first use is no leak. There are more
 * rounds than leaks that count, since the test runner's own timers come and go, and would hide as many.
 */
export async function checkFrees(work: () => Promise<unknown>): Promise<void> {
  await work();
  await sleep(50);
  const before = handles();
  for (let round = 0; round < ROUNDS; round++) await work();
  for (const deadline = Date.now() + PATIENCE_MILLISECONDS; ; await sleep(20)) {
    const left = [...handles()].filter(([kind, count]) => count >= (before.get(kind) ?? 0) + LEAKS);
    if (left.length === 0) return;
    if (Date.now() > deadline) fail(`A cancelled job leaves these open: ${left.map(([kind]) => kind).join(", ")}.`);
  }
}
