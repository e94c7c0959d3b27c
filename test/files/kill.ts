import { expect } from "vitest";
import { cliPath, startNode } from "../support/cli.js";

/** Runs the command line again and again, each time killed one step later, until it gets to its end. */
export async function* killedAtEachStep(args: string[], env = {}) {
  const hook = new URL("kill-hook.mjs", import.meta.url).href;
  for (let step = 1; ; step++) {
    const { status, stderr } = await startNode(["--import", hook, cliPath, ...args], {
      env: { ...env, KILL_AT_STEP: step },
    }).done;
    expect([null, 0], stderr).toContain(status);
    yield step;
    if (status === 0) return;
  }
}
