// Keeps the latest result of each piece of work, and writes the table and the chart of docs/performance.md from them.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { type Result, scoreText } from "./bench.js";
import { chart } from "./chart.js";

const file = (path: string): URL => new URL(`../../${path}`, import.meta.url);
const [results, page] = [file("bench/results.json"), file("docs/performance.md")];

export function save(suite: string, result: Result): void {
  const suites: Record<string, Result[]> = existsSync(results) ? JSON.parse(readFileSync(results, "utf8")) : {};
  suites[suite] ??= [];
  const at = suites[suite].findIndex(({ work }) => work === result.work);
  suites[suite].splice(at < 0 ? suites[suite].length : at, 1, result);
  writeFileSync(results, `${JSON.stringify(suites, null, 1)}\n`);

  const all = Object.keys(suites)
    .sort()
    .flatMap((name) => suites[name]);
  const table = [
    "| Work | millrace | Peers, each with **our time ÷ theirs** |",
    "| --- | --- | --- |",
    ...all.map(row),
  ];
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(/(?<=<!-- table -->\n)[\s\S]*(?=<!-- end -->)/, () => `${table.join("\n")}\n`),
  );
  writeFileSync(file("docs/performance.svg"), chart(all));
}

function row(result: Result): string {
  if ("figure" in result) return `| ${result.work} | ${result.figure} | |`;
  const [ours, ...peers] = result.scores.map(scoreText);
  return `| ${result.work} | ${ours.replace(/^millrace /, "")} | ${peers.join("<br>")} |`;
}
