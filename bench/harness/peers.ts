// Peers and data are kept in the tools folder, outside the package and its dependencies.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { toolsFolder } from "../../test/support/tools.js";

export const benchFolder = join(toolsFolder, "bench");

export function run(command: string, ...args: string[]): void {
  execFileSync(command, args, { stdio: ["ignore", 2, 2] });
}

/** The path of a file or folder, which `make` writes the first time that it is asked for. */
export async function kept(name: string, make: (path: string) => unknown): Promise<string> {
  const path = join(benchFolder, name);
  if (existsSync(path)) return path;
  const unfinished = join(dirname(path), `unfinished-${process.pid}-${name}`);
  mkdirSync(dirname(path), { recursive: true });
  rmSync(unfinished, { recursive: true, force: true });
  await make(unfinished);
  renameSync(unfinished, path);
  return path;
}

const folderName = (kind: string, packages: readonly string[]): string =>
  [kind, ...packages].join("-").replace(/\W+/g, "-");

/** A folder whose node_modules holds these packages. */
export function npmPeers(...packages: string[]): Promise<string> {
  return kept(folderName("npm", packages), (path) => run("npm", "install", "--silent", "--prefix", path, ...packages));
}

/** A folder for PYTHONPATH that holds these packages, with their programs in bin. */
export function pythonPeers(...packages: string[]): Promise<string> {
  return kept(folderName("pip", packages), (path) =>
    run("python3", "-m", "pip", "install", "-q", "--target", path, ...packages),
  );
}

export function ordersCsv(rows: number): Promise<string> {
  const generator = fileURLToPath(new URL("../make-orders.mjs", import.meta.url));
  return kept(`orders-${rows}.csv`, (path) => run(process.execPath, generator, String(rows), path));
}
