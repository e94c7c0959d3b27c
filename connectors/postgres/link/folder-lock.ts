import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { threadId } from "node:worker_threads";
import { codeOf, MillraceError, messageOf } from "millrace/connector";

/** A claim is an empty file, named with the format's version, the process and the thread. */
const CLAIM = /^millrace-lock-v1\.(\d+)\.\d+$/;

/** Long enough for a holder that has just finished a job to let go. */
const PATIENCE_MILLISECONDS = 3000;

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

function claim(folder: string, own: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, own), "");
  } catch (cause) {
    throw new MillraceError("CONNECTION_FAILED", `Could not open the database in ${folder}: ${messageOf(cause)}.`, {
      hint: "Name a folder that you may write to.",
      cause,
    });
  }
}

export function isClaim(name: string): boolean {
  return CLAIM.test(name);
}

/**
 * PGlite does not lock its folder, and two processes in it lose rows. Each contender puts down its claim before it
 * looks for others, so two cannot both find none, and a claim left by `kill -9` needs no taking over. Gives the release.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  const own = `millrace-lock-v1.${process.pid}.${threadId}`;
  const release = (): void => rmSync(join(folder, own), { force: true });
  for (const deadline = Date.now() + PATIENCE_MILLISECONDS; ; ) {
    claim(folder, own);
    const rival = rivalOf(folder, own);
    if (rival === undefined) return release;
    release();
    if (Date.now() > deadline) {
      throw new MillraceError("DATABASE_LOCKED", `The embedded database in ${folder} is in use by process ${rival}.`, {
        hint: "Wait until that process has finished. For several at once, use a Postgres server.",
      });
    }
    await sleep(50 + 100 * Math.random());
  }
}
