import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { lines, OUR_BACKENDS, PADDING, STAGING_TABLES, workbench } from "../postgres/support.js";
import { cliPath, millrace, startNode } from "../support/cli.js";
import { describePostgres } from "../support/postgres.js";

const ROWS = 100_000;
const KILLS = 10;

describePostgres("Postgres under strain", () => {
  const { db, file } = workbench();
  const source = file("rows.csv", `id,pad\n${lines(ROWS, (n) => `${n},${PADDING}`)}`);

  it.each(["error", "overwrite", "upsert"])(
    "has the old rows or the new after kill -9 at any moment: %s",
    async (mode) => {
      const args = ["load", source, "--to", db.url, "--table", "t", "--mode", mode];
      const old = "CREATE TABLE t (id int PRIMARY KEY, pad text); INSERT INTO t VALUES (1, 'old')";
      const reset = () => db.query(`DROP TABLE IF EXISTS t; ${mode === "error" ? "" : old}`);
      const state = async () =>
        (await db.value("SELECT to_regclass('t')")) && db.value("SELECT count(*) || ' ' || min(length(pad)) FROM t");
      const [before, after] = [mode === "error" ? null : "1 3", `${ROWS} ${PADDING.length}`];

      /** Starts a load, and waits until it has connected, since a kill before then shows nothing. */
      async function start() {
        await reset();
        const command = startNode([cliPath, ...args]);
        await db.until(`SELECT true FROM ${OUR_BACKENDS}`);
        return command;
      }

      const { done } = await start();
      const started = performance.now();
      await done;
      const whole = performance.now() - started;
      for (let kill = 1; kill <= KILLS; kill++) {
        const command = await start();
        await sleep((whole * kill) / KILLS);
        command.child.kill("SIGKILL");
        await command.done;
        await db.until(`SELECT count(*) = 0 FROM ${OUR_BACKENDS}`);
        expect([before, after]).toContain(await state());
      }
      await reset();
      expect((await millrace(args)).status).toBe(0);
      expect([await state(), await db.count(STAGING_TABLES)]).toEqual([after, 0]);
    },
  );

  it("reads a partition of a gigabyte in bounded memory", async () => {
    const query = "SELECT g, least(g, 5) AS part, repeat('x', 2000) AS pad FROM generate_series(1, 500000) g";
    const options = { query, partitionColumn: "part", lowerBound: 1, upperBound: 5, numPartitions: 4 };
    const program = `import { session } from "millrace";
      let rows = 0;
      for await (const batch of session().read.postgres(process.argv[1], ${JSON.stringify(options)}).batches()) rows += batch.numRows;
      console.log(JSON.stringify({ rows, megabytes: process.resourceUsage().maxRSS / 1024 }));`;
    const { rows, megabytes } = JSON.parse(
      (await startNode(["--input-type=module", "-e", program, db.url]).done).stdout,
    );
    expect(rows).toBe(500_000);
    expect(megabytes).toBeLessThan(400);
  });
});
