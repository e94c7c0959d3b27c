import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, it } from "vitest";
import { startNode } from "../support/cli.js";
import { scratch } from "../support/scratch.js";

const files = scratch();

async function check(project) {
  const args = [
    "node_modules/typescript/bin/tsc",
    "-p",
    project,
    "--pretty",
    "false",
    "--extendedDiagnostics",
    "--singleThreaded",
  ];
  const { stdout } = await startNode(args).done;
  const errors = [...stdout.matchAll(/^(\S+)\((\d+),\d+\): error (.*(?:\n {2}.*)*)/gm)];
  return {
    errors: errors.map(([, file, line, text]) => ({ file, line: Number(line), text })),
    instantiations: Number(/^Instantiations: +(\d+)/m.exec(stdout)[1]),
  };
}

it("follows the columns, and refuses mistakes in words that name them", async () => {
  const wrong = "test/api/types/wrong.ts";
  const { errors } = await check("test/api/types");
  expect(errors.filter(({ file }) => file !== wrong)).toEqual([]);
  for (const [i, line] of readFileSync(wrong, "utf8").split("\n").entries()) {
    const said = errors.flatMap((error) => (error.line === i + 1 ? error.text : [])).join("\n");
    expect(said, line).toMatch(new RegExp(/; \/\/ (.*)/.exec(line)?.[1] ?? "^$"));
  }
});

it("checks a chain of 30 steps with work in line with its length", async () => {
  async function instantiations(steps) {
    const step = (i) =>
      [
        `.withColumn("c${i}", (c) => c.price.plus(c.id))`,
        `.rename({ c${i - 1}: "r${i}" })`,
        `.join(products.select("product", { s${i}: (c) => c.stock }), "product", "left")`,
        `.filter((c) => c.r${i - 2}.gt(c.s${i - 1}))`,
        `.select("*", { d${i}: (c) => c.s${i - 2}.divide(2) })`,
      ][i % 5];
    const chain = Array.from({ length: steps }, (_, i) => step(i)).join("\n");
    const frames = JSON.stringify(resolve("test/api/types/frames.js"));
    files.file(
      `${steps}/chain.mts`,
      `import { orders, products } from ${frames};\nexport const n: number | null = (await orders${chain}.collect())[0].d${steps - 1};`,
    );
    const options = { rootDir: "/", typeRoots: [resolve("node_modules/@types")] };
    const config = { extends: resolve("tsconfig.json"), compilerOptions: options, include: ["chain.mts"] };
    const done = await check(files.file(`${steps}/tsconfig.json`, JSON.stringify(config)));
    expect(done.errors).toEqual([]);
    return done.instantiations;
  }
  const [short, long] = await Promise.all([instantiations(5), instantiations(30)]);
  expect(long - short).toBeLessThan(250_000);
});
