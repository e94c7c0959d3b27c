import { expect, it } from "vitest";
import { averages } from "./typed.js";

it("runs a function of a TypeScript module in the workers", () => {
  expect(averages).toEqual([{ product: "tea", average: 4 }]);
});
