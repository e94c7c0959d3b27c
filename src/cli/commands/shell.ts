import type { Command } from "commander";
import { positive } from "../flags.js";
import { applyFlagsToSql, readDatabase } from "../input.js";
import { addReaderFlags, type ReaderFlags } from "../reader-flags.js";
import { addSessionFlags, type Run, run, type SessionFlags } from "../run.js";

interface Flags extends ReaderFlags, SessionFlags {
  readonly from?: string;
  readonly connections?: number;
}

export function addShell(program: Command): void {
  const command = program
    .command("shell")
    .description("explore data by hand, in SQL and JavaScript")
    .option("--from <url>", "a Postgres database whose tables SQL may name")
    .option("--connections <n>", "the most connections to it (default: 4)", positive);
  addSessionFlags(addReaderFlags(command)).action((flags: Flags) => run(flags, (job) => shell(job, flags)));
}

async function shell(job: Run, flags: Flags): Promise<void> {
  const { from, connections } = flags;
  await applyFlagsToSql(job, "", flags);
  if (from !== undefined) job.s.core.outside.table = (table) => readDatabase(job.s, from, { table, connections }).query;
  const { Shell } = await import("../shell/shell.js");
  await new Shell(job).run();
}
