// Records this build's checkpoints in a new folder beside this file: npx tsx test/stream/stored/record.ts v2
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { session } from "../../../dist/index.js";
import { startPostgres } from "../../support/postgres-server.js";
import { intoPostgres, leaveFolder, QUERIES, runTo } from "./queries.js";

const folder = fileURLToPath(new URL(process.argv[2], import.meta.url));
mkdirSync(folder);
const [s, server] = [session({ threads: "never" }), await startPostgres()];
for (const name of Object.keys(QUERIES)) {
  await leaveFolder(s, name, join(folder, name));
  await runTo(s, name, 10, intoPostgres(server.url, "public", name));
}
const flags = ["--inserts", "--no-owner", "--table=millrace_*", "--table=bad", server.url];
const dump = execFileSync(join(server.bin, "pg_dump"), flags, { encoding: "utf8" });
writeFileSync(join(folder, "postgres.sql"), dump.replace(/^(--|SET |SELECT |\\\w*restrict |$).*\n/gm, ""));
await Promise.all([s.close(), server.stop()]);
