import type { Command } from "commander";
import { addInputFlags, type InputFlags, openInput, SOURCE_HELP } from "../input.js";
import { print } from "../output.js";
import { addSessionFlags, type Run, run, type SessionFlags } from "../run.js";

type Flags = InputFlags & SessionFlags & { readonly json?: boolean };

export function addProfile(program: Command): void {
  const command = program
    .command("profile")
    .description("print each column's type, nulls, distinct count, range and histogram")
    .argument("<source...>", SOURCE_HELP)
    .option("--json", "print one JSON object");
  addSessionFlags(addInputFlags(command)).action((sources: string[], flags: Flags) =>
    run(flags, (job) => profile(job, sources, flags)),
  );
}

async function profile(job: Run, sources: string[], flags: Flags): Promise<void> {
  const { profileOf, profileText } = await import("../profile.js");
  const { frame } = await openInput(job, sources, flags);
  const found = await profileOf(frame, job.signal);
  return print(flags.json ? JSON.stringify(found, null, 2) : await profileText(found));
}
