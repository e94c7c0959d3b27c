import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { startNode } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const { path } = scratch();

it("joins CSV, JSON and Parquet into partitioned Parquet", async () => {
  const { stdout, stderr } = await startNode(["--import", "tsx", "examples/join-files.ts", path("sales")]).done;
  expect(stderr).toBe("");
  expect(stdout).toContain("Wrote 5 rows to 4 files");
  expect(stdout).toContain("|       5|2025-02-01| Vélos du Pont|   tyre| 81.75|     FR|2025|");
  expect(readdirSync(path("sales/country=FR"))).toEqual(["year=2024", "year=2025"]);
});
