import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";

export const cliPath = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** Starts Node. `child` is there to be signalled; `done` gives what a user would see. */
export function startNode(args: string[], { input = "" as string | Uint8Array, env = {}, cwd = process.cwd() } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env } });
  const text = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (more) => (text[name] += more));
  child.stdin.on("error", () => {}).end(input);
  const done = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on("close", (status) => resolve({ status, ...text })),
  );
  return { child, done, text };
}

/** Runs the built command line to its end. */
export const millrace = (args: string[], options = {}) => startNode([cliPath, ...args], options).done;
