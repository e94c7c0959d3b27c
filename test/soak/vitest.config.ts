import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import usual from "../../vitest.config.js";

export default defineConfig({
  ...usual,
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: { ...usual.test, include: ["test/soak/**/*.test.ts"], exclude: [], maxWorkers: 1, testTimeout: 30 * 60_000 },
});
