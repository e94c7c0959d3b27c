import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Builds the bundle that worker threads and the command line run, and ends the run by naming what was skipped. */
export default function setup() {
  execFileSync(process.execPath, ["scripts/build.mjs"], { stdio: "inherit" });
  const skips = mkdtempSync(join(tmpdir(), "millrace-skips-"));
  process.env.MILLRACE_TEST_SKIPS = skips;
  return () => {
    for (const name of readdirSync(skips)) console.warn(readFileSync(join(skips, name), "utf8"));
    rmSync(skips, { recursive: true });
  };
}
