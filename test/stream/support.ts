import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";
import { session } from "millrace";
import { Subject } from "rxjs";
import { afterEach } from "vitest";
import { startNode } from "../support/cli.js";

export const T0 = Date.UTC(2026, 0, 1);
export const at = (seconds: number) => new Date(T0 + 1000 * seconds);

/** Sessions that are closed after each test, with the notes that they have given. */
export function sessions() {
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((s) => s.close())));
  return (options = {}) => {
    const notes: string[] = [];
    const s = session({ onNote: (text) => notes.push(text), ...options });
    open.push(s);
    return Object.assign(s, { notes });
  };
}

/** A stream that a test feeds by hand. */
export function fed(s, schema) {
  const items = new Subject();
  return {
    frame: s.from(items, { schema }),
    add: (...rows) => rows.forEach((row) => void items.next(row)),
    end: () => items.complete(),
  };
}

/** Starts the writer, and gives a function that waits for the stream and takes what it has written since. */
export async function collecting(writer, options = {}) {
  const rows = [];
  const query = await writer.foreachBatch(async (batch) => rows.push(...(await batch.collect())), options);
  return Object.assign(query, {
    async written() {
      await query.processAllAvailable();
      return rows.splice(0);
    },
  });
}

export const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Runs an example against the built package, as a user's copy of it would run. */
export function startExample(name: string, env = {}) {
  const { code } = transformSync(readFileSync(`examples/${name}.ts`, "utf8"), { loader: "ts" });
  return startNode(["--input-type=module", "-e", code], { env });
}
