import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { describeWith } from "../support/needs.js";
import { postgresBinaries, serverFolder, serverUser } from "../support/postgres-server.js";
import { findProgram, installHint } from "../support/tools.js";
import { failure, STAGING_TABLES, workbench } from "./support.js";

const program = findProgram("pgbouncer");

describeWith(
  "PgBouncer",
  Boolean(program && postgresBinaries()),
  installHint,
)("behind PgBouncer in transaction mode", () => {
  const { db, threaded, path, padded, difference } = workbench({});
  let url = "";

  beforeAll(async () => {
    const port = await freePort();
    const folder = serverFolder({
      "pool.ini": `[databases]\n${db.name} = host=127.0.0.1 port=${db.server.port} user=postgres\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any
pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n`,
    });
    const pooler = spawn(program, ["pool.ini"], { ...serverUser(), cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
    await new Promise((ready, fail) => {
      pooler.on("exit", fail).stderr.on("data", (text) => String(text).includes("process up") && ready(undefined));
    });
    url = `postgres://postgres@127.0.0.1:${port}/${db.name}`;
    return async () => {
      pooler.kill("SIGQUIT");
      await once(pooler, "exit");
      rmSync(folder, { recursive: true });
    };
  });

  it("gives the same rows as a direct connection, and leaves nothing on the server's", async () => {
    for (const [address, table] of [
      [url, "pooled"],
      [db.url, "direct"],
    ]) {
      const write = (frame, mode: string, options = {}) =>
        frame.write.mode(mode).postgres(address, { table, maxConnections: 4, ...options });
      const read = () =>
        threaded.read.postgres(address, { table, partitionColumn: "id", numPartitions: 8, maxConnections: 4 });
      await write(padded(40_000, threaded), "error", { primaryKey: "id" });
      await write(padded(5, threaded), "ignore");
      await write(read().selectExpr("id + 1 AS id", "pad"), "overwrite");
      await write(padded(3, threaded), "append", { rejects: path("twice.jsonl") });
      await write(threaded.range(39_990, 40_010).selectExpr("id", "'new' AS pad"), "upsert");
      await failure(write(padded(20_000, threaded), "append"), "UNIQUE_CONSTRAINT_VIOLATION");
      await write(read(), "error", { table: `${table}_copy` });
      expect(await read().select("id").collect()).toHaveLength(40_010);
    }
    expect(await difference("pooled_copy", "direct")).toEqual([]);
    expect(await db.count(STAGING_TABLES)).toBe(0);
    expect(await db.count("pg_locks WHERE locktype = 'advisory'")).toBe(0);
    const clients = [await db.connect(url), await db.connect(url)];
    for (const client of clients) await client.query("BEGIN");
    for (const client of clients) {
      const { rows } = await client.query(`SELECT name FROM pg_prepared_statements UNION ALL
        SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'`);
      expect(rows).toEqual([]);
      await client.query("COMMIT");
    }
  });

  it("finishes when others leave it a single server connection", async () => {
    const hog = await db.connect(url);
    await hog.query("BEGIN");
    await padded(40_000, threaded).write.postgres(url, { table: "t" });
    await threaded.read.postgres(url, { table: "t", numPartitions: 8 }).write.postgres(url, { table: "copy" });
    await hog.query("COMMIT");
    expect(await db.count("copy")).toBe(40_000);
  });

  it("runs a stream with state, whose checkpoint a direct connection can go on from", async () => {
    mkdirSync(path("inbox"));
    for (const [i, address] of [url, url, db.url].entries()) {
      writeFileSync(path(`inbox/${i}.txt`), "a\nb\na\n");
      const counts = threaded.readStream.text(path("inbox")).groupBy("value").count();
      const writer = counts.writeStream.outputMode("update").trigger({ availableNow: true });
      await (await writer.postgres(address, { table: "counts", key: "value", checkpoint: "v1" })).awaitTermination();
    }
    expect(await db.column("SELECT count::int FROM counts ORDER BY value")).toEqual([6, 3]);
  });
});
