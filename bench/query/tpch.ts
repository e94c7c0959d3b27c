// The 22 TPC-H queries at scale 1. Their texts and their data are fetched when they are first needed.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Bench, Score } from "../harness/bench.js";
import { kept, pythonPeers, run } from "../harness/peers.js";
import type { Engines } from "./engines.js";

async function tables(): Promise<Record<string, string>> {
  const folder = await kept("tpch-1", async (path) =>
    run(
      join(await pythonPeers("tpchgen-cli"), "bin", "tpchgen-cli"),
      "parquet",
      "--scale-factor",
      "1",
      "--output-dir",
      path,
    ),
  );
  return Object.fromEntries(readdirSync(folder).map((name) => [name.replace(".parquet", ""), join(folder, name)]));
}

async function statements(number: number): Promise<string[]> {
  const folder = await kept("tpch-queries", (path) =>
    run("mvn", "-q", "dependency:copy", "-Dartifact=io.trino.tpch:tpch:1.2", `-DoutputDirectory=${path}`),
  );
  const text = execFileSync("unzip", ["-p", join(folder, "tpch-1.2.jar"), `*/q${number}.sql`], { encoding: "utf8" });
  return text
    .replace(/^--.*/gm, "")
    .replace("REPLACE VIEW", "REPLACE TEMP VIEW")
    .replace(/decimal '([\d.]+)'/gi, "$1")
    .split(";")
    .filter((part) => part.trim());
}

export async function tpch(bench: Bench, engines: Engines): Promise<void> {
  const all: (readonly Score[])[] = [];
  for (let number = 1; number <= 22; number++) {
    const work = `TPC-H ${number}`;
    if (!bench.wants(work)) continue;
    const request = { tables: await tables(), sql: await statements(number) };
    all.push(await bench.compare(work, engines.contenders(["millrace", "DuckDB", "Spark"], request)));
  }
  if (all.length < 22) return;
  const mean = (i: number): number =>
    Math.exp(all.reduce((sum, scores) => sum + Math.log(scores[i].seconds), 0) / all.length);
  const scores = all[0].map(({ name, runs }, i) => ({ name, runs, seconds: Number(mean(i).toPrecision(3)) }));
  bench.record({ work: "TPC-H, geometric mean of all 22", scores });
}
