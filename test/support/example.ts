import { startNode } from "./cli.js";

/** Runs a file of examples/ as the README says to. */
export function runExample(name: string, env = {}) {
  return startNode(["--import", "tsx", `examples/${name}.ts`], { env }).done;
}
