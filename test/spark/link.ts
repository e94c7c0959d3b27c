import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { session } from "millrace";
import { expect, it, onTestFinished } from "vitest";
import { connect } from "../../connectors/spark/index.js";
import { millrace } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { relay } from "./relay.js";

/** It keeps both of the test server's cores busy for hours. */
const ENDLESS = "SELECT sum(hash(id)) FROM range(0, 10000000000000, 1, 2)";

export function link(server) {
  const { path } = scratch();
  function open(master) {
    const s = session({ master });
    onTestFinished(() => s.close());
    return s;
  }

  it("holds the cluster back while nobody pulls, and attaches again after a cut", async () => {
    const line = await relay(server.master);
    onTestFinished(line.close);
    const [rows, width] = [1_000_000, 60];
    let [next, cuts] = [0, 0];
    for await (const batch of open(line.master)
      .range(rows)
      .selectExpr("id", `repeat('x', ${width}) AS wide`)
      .batches()) {
      if (next === 0) {
        await sleep(1000);
        expect(line.received).toBeLessThan((rows * width) / 2);
      }
      expect(batch.getChild("id").get(0)).toBe(BigInt(next));
      if (next >= (cuts * rows) / 3 && ++cuts) line.cut();
      next += batch.numRows;
    }
    expect([next, cuts]).toEqual([rows, 3]);
  });

  it.each(["a signal", "closing the session"])("frees the cluster on %s, having told of its progress", async (way) => {
    const s = open(server.master);
    const stop = new AbortController();
    s.events.subscribe((event) => {
      if (event.kind !== "progress" || event.counters["spark.tasks"] !== 2) return;
      if (way === "a signal") stop.abort();
      else s.close();
    });
    await expect(s.sql(ENDLESS).collect({ signal: stop.signal })).rejects.toMatchObject({ code: "CANCELLED" });
    expect(await open(server.master).range(5).count()).toBe(5);
  });

  it("releases its session on closing", async () => {
    const client = connect({ address: server.master, appName: "test", settings: {} });
    const { signal } = new AbortController();
    const { id } = (await client.session(signal)) as unknown as { id: string };
    expect(await open(`${server.master}/;session_id=${id}`).range(1).count()).toBe(1);
    await client.close();
    await expect(open(`${server.master}/;session_id=${id}`).range(1).count()).rejects.toThrow(/SESSION_CLOSED/);
  });

  it("speaks TLS from the command line, and checks the certificate", async () => {
    const [key, cert] = [path("key.pem"), path("cert.pem")];
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost".split(" ");
    execFileSync("openssl", [...request, "-keyout", key, "-out", cert], { stdio: "ignore" });
    const line = await relay(server.master, { key: readFileSync(key), cert: readFileSync(cert) });
    onTestFinished(line.close);
    const args = [
      "sql",
      "SELECT 6 * 7 AS n",
      "--format",
      "jsonl",
      "--master",
      `sc://localhost:${line.port}/;use_ssl=true`,
    ];
    expect(await millrace(args, { env: { GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: cert } })).toMatchObject({
      status: 0,
      stdout: '{"n":42}\n',
    });
    expect(await millrace(args)).toMatchObject({ status: 1, stderr: expect.stringMatching(/Could not reach Spark/) });
  });
}
