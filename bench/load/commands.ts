// The programs that race. A peer is installed when it is first run.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { condaFolder } from "../../test/support/tools.js";
import { npmPeers, pythonPeers } from "../harness/peers.js";
import { cli } from "../harness/process.js";

const here = (name: string): string => fileURLToPath(new URL(`./programs/${name}`, import.meta.url));

export const node = (name: string, ...args: string[]): string[] => [process.execPath, here(name), ...args];

export const load = (file: string, url: string, ...flags: string[]): string[] => [
  process.execPath,
  cli,
  ...["load", file, "--to", url, "--table", "orders", ...flags],
];

export const withPgPeers =
  (name: string, ...args: string[]) =>
  async () =>
    node(name, await npmPeers("pg-cursor", "pg-copy-streams"), ...args);

const python = (name: string, packages: string[], args: string[]) => async () => [
  "env",
  `PYTHONPATH=${await pythonPeers(...packages)}`,
  "python3",
  here(name),
  ...args,
];

export const polars = (...args: string[]) =>
  python("polars_adbc.py", ["polars", "adbc-driver-postgresql", "pyarrow"], args);

/** An extension fits only the version of DuckDB that it was built for. */
export const duckdb = (...args: string[]) =>
  python("duckdb_postgres.py", ["duckdb==1.5.5", "duckdb-extension-postgres-scanner==1.5.5"], args);

export function spark(...args: string[]) {
  return async () => {
    const driver = process.env.POSTGRES_JDBC_JAR ?? "/usr/share/java/postgresql.jar";
    if (!existsSync(driver)) throw new Error("Spark needs Postgres's JDBC driver. Set POSTGRES_JDBC_JAR to its path.");
    return [join(condaFolder, "bin", "python"), here("spark_jdbc.py"), driver, ...args];
  };
}
