import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe } from "vitest";

/**
 * A `describe` for tests that need a service or program. Where it is missing they are skipped, and the run ends by
 * saying how to get it. With CI=true that is a failure.
 */
export function describeWith(service: string, present: boolean, howToGet: string) {
  if (present) return describe;
  const message = `Skipped the tests that need ${service}. ${howToGet}`;
  if (process.env.CI === "true") throw new Error(message);
  writeFileSync(join(process.env.MILLRACE_TEST_SKIPS, service.replace(/\W/g, "-")), message);
  return describe.skip;
}
