import { setTimeout as sleep } from "node:timers/promises";
import { claimFolder, MillraceError, messageOf } from "millrace/connector";

/** Long enough for a holder that has just finished a job to let go. */
const PATIENCE_MILLISECONDS = 3000;

/** PGlite does not lock its folder, and two processes in it lose rows. Gives the release. */
export async function lockFolder(folder: string): Promise<() => void> {
  const failure = (cause: unknown): Error =>
    new MillraceError("CONNECTION_FAILED", `Could not open the database in ${folder}: ${messageOf(cause)}.`, {
      hint: "Name a folder that you may write to.",
      cause,
    });
  for (const deadline = Date.now() + PATIENCE_MILLISECONDS; ; ) {
    const { release, rival } = claimFolder(folder, failure);
    if (rival === undefined) return release;
    if (Date.now() > deadline) {
      throw new MillraceError("DATABASE_LOCKED", `The embedded database in ${folder} is in use by process ${rival}.`, {
        hint: "Wait until that process has finished. For several at once, use a Postgres server.",
      });
    }
    await sleep(50 + 100 * Math.random());
  }
}
