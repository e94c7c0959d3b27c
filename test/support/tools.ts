import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

/** Where tests and benchmarks keep programs that they fetch. */
export const toolsFolder = process.env.MILLRACE_TOOLS ?? join(homedir(), ".cache", "millrace");

/** The conda environment that `scripts/install-tools.sh` makes: Spark, pyarrow, DuckDB, SeaweedFS, docker-compose. */
export const condaFolder = join(toolsFolder, "conda");

export const installHint = "Run scripts/install-tools.sh to get it.";

/** The path of a program in the conda environment or on the PATH. */
export function findProgram(name: string): string | undefined {
  const folders = [join(condaFolder, "bin"), ...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}
