import { createInterface } from "node:readline";

/** How many rows of a large result are compared. */
export const HEAD = 100;

const isNumber = (cell) => typeof cell === "bigint" || (typeof cell === "string" && /^-?\d+(\.\d+)?$/.test(cell));

/** `run` does the timed work, and gives a function that then gives the row count and the rows to compare. */
export async function serve(run) {
  for await (const line of createInterface({ input: process.stdin })) {
    const started = performance.now();
    const result = await run(JSON.parse(line));
    const seconds = (performance.now() - started) / 1000;
    const [count, rows] = result();
    const cells = rows.map((row) => Object.values(row).map((cell) => (isNumber(cell) ? Number(cell) : cell)));
    console.log(JSON.stringify({ seconds, answer: [count, cells], pid: process.pid }));
  }
}
