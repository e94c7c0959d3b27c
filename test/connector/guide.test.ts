import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { startNode } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const { folder, path, file } = scratch();

it("runs the connector of docs/connectors.md through the kit, from the package's public imports", async () => {
  const root = fileURLToPath(new URL("../..", import.meta.url));
  const guide = readFileSync(`${root}/docs/connectors.md`, "utf8");
  for (const [, name, code] of guide.matchAll(/```js\n\/\/ (\S+)\n(.*?)```/gs)) file(name, code);
  mkdirSync(path("node_modules"));
  symlinkSync(root, path("node_modules/millrace"));
  const { stdout } = await startNode(["--test-reporter=tap", "segments.test.mjs"], { cwd: folder }).done;
  expect(stdout).toMatch(/# pass 13\n# fail 0/);
});
