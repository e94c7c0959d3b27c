import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

export const cli = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** Runs a program to its end under GNU time, which reports its peak memory. */
export async function timeProcess(
  [command, ...args]: readonly string[],
  env: NodeJS.ProcessEnv = {},
): Promise<{ seconds: number; cpuSeconds: number; peakMB: number; stdout: string }> {
  const started = performance.now();
  const child = spawn("/usr/bin/time", ["-f", "\n%M %U %S", command, ...args], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (more) => (stdout += more));
  child.stderr.setEncoding("utf8").on("data", (more) => (stderr += more));
  const [status] = await once(child, "close");
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`${command} failed:\n${stderr}`);
  const [kilobytes, user, system] = (stderr.trim().split("\n").at(-1) ?? "").split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, peakMB: kilobytes / 1024, stdout };
}
