// npm run bench -- [SUITE...] [--only PATTERN] [--peers PATTERN] [--runs N] [--save]
import { existsSync } from "node:fs";
import { parseArgs } from "node:util";
import { Bench } from "./harness/bench.js";
import { save } from "./harness/report.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string", default: "" },
    peers: { type: "string", default: "" },
    runs: { type: "string", default: "5" },
    save: { type: "boolean", default: false },
  },
});

for (const suite of positionals.length > 0 ? positionals : ["load", "query", "stream"]) {
  const entry = new URL(`./${suite}/index.ts`, import.meta.url);
  if (!existsSync(entry)) throw new Error(`There is no suite "${suite}". Choose from load, query and stream.`);
  const bench = new Bench({
    only: new RegExp(values.only, "i"),
    peers: new RegExp(values.peers, "i"),
    runs: Number(values.runs),
    onResult: (result) => values.save && save(suite, result),
  });
  await (await import(entry.href)).default(bench);
}
