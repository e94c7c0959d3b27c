import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { codeOf } from "../../errors/error.js";

/** A claim is an empty file, named with the format's version, the process and the thread. */
const CLAIM = /^millrace-lock-v1\.(\d+)\.\d+$/;

export function isClaim(name: string): boolean {
  return CLAIM.test(name);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** The process of some other live claim. Dead ones are removed. */
function rivalOf(folder: string, own: string): number | undefined {
  for (const name of readdirSync(folder)) {
    const pid = Number(CLAIM.exec(name)?.[1]);
    if (name === own || !pid) continue;
    if (isAlive(pid)) return pid;
    rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

/**
 * Takes a folder for this thread alone among those of the machine, unless `rival`, a process, has it. Each contender
 * puts down its claim before it looks for others, so two cannot both find none, and a claim left by `kill -9` needs
 * no taking over.
 */
export function claimFolder(folder: string, failure: (cause: unknown) => Error): { release(): void; rival?: number } {
  const own = `millrace-lock-v1.${process.pid}.${threadId}`;
  const release = (): void => rmSync(join(folder, own), { force: true });
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, own), "");
  } catch (cause) {
    throw failure(cause);
  }
  const rival = rivalOf(folder, own);
  if (rival !== undefined) release();
  return { release, rival };
}
