import { session } from "millrace";
import { afterAll, describe, it } from "vitest";
import { cases } from "./cases.js";

describe.each([
  ["by default", {}],
  ["on threads, two rows a batch", { master: "local[2]", threads: "always", batchRows: 2 }],
  ["without the optimizer", { optimizer: false }],
] as const)("DataFrames %s", (_, options) => {
  const s = session(options);
  afterAll(() => s.close());
  for (const [name, run] of Object.entries(cases)) it(name, () => run(s));
});
