import { cachedDataVersionTag } from "node:v8";
import { session } from "millrace";
import { expect, it } from "vitest";

it("leaves V8's flags as it found them, once its workers have ended", async () => {
  // The tag is a digest of the flags.
  const before = cachedDataVersionTag();
  const own = session({ threads: "always" });
  expect(await own.range(100_000).count()).toBe(100_000);
  await own.close();
  expect(cachedDataVersionTag()).toBe(before);
});
