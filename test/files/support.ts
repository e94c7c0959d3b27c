import { session } from "millrace";
import { afterAll, beforeEach } from "vitest";
import { scratch } from "../support/scratch.js";

/** A session and a scratch folder for a file of tests. `notes()` gives what the current test has been told. */
export function filesFixture(options = {}) {
  const told: string[] = [];
  const s = session({ ...options, onNote: (text) => told.push(text) });
  const folder = scratch();
  let count = 0;
  beforeEach(() => void told.splice(0));
  afterAll(() => s.close());
  return {
    ...folder,
    s,
    notes: () => told.join("\n"),
    csv: (content, given = {}) => s.read.csv(folder.file(`${count++}.csv`, content), given),
    json: (content, given = {}) => s.read.json(folder.file(`${count++}.json`, content), given),
  };
}

/** The type and the values of a frame's last column. */
export async function lastColumn(frame) {
  const [name, type] = (await frame.dtypes()).at(-1);
  const values = (await frame.collect()).map((row) => row[name]);
  return [type, ...values.map((value) => (value instanceof Date ? value.toISOString() : value))];
}

export const lines = (count: number, line: (row: number) => string) =>
  Array.from({ length: count }, (_, row) => `${line(row)}\n`).join("");
