// Installs and builds what a fresh clone lacks. No install script runs, so nothing native is compiled.
import { execFileSync, execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const options = { cwd: fileURLToPath(new URL("..", import.meta.url)), stdio: ["ignore", 2, 2] };

if (!existsSync(new URL("../node_modules/.package-lock.json", import.meta.url))) {
  execSync("npm ci --ignore-scripts --include=dev", options);
}
execFileSync(process.execPath, ["scripts/build.mjs"], options);
