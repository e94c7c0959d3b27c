import { rowsWithValues, valueIn } from "./block.js";
import type { Log } from "./log.js";

const SAMPLE_MESSAGES = 1000;
const SAMPLE_BYTES = 4 << 20;

/** Some of the oldest values and some of the newest. There are none only if the topics have none. */
export async function sampleOf(log: Log): Promise<Uint8Array[]> {
  const ranges = [...(await log.units(true))];
  const ends = new Map(ranges.map(([unit, { end }]) => [unit, end]));
  const startingAt = (back: number) =>
    new Map(ranges.map(([unit, { first, end }]) => [unit, Math.max(first, end - back)]));
  const sample: Uint8Array[] = [];

  /** Says whether it got to the end. */
  async function add(from: ReadonlyMap<string, number>): Promise<boolean> {
    let [count, bytes] = [0, 0];
    for await (const { blocks } of log.between(from, ends)) {
      for (const block of blocks) {
        for (const row of rowsWithValues(block)) {
          sample.push(valueIn(block, row));
          bytes += sample[sample.length - 1].length;
          if (++count > SAMPLE_MESSAGES || bytes > SAMPLE_BYTES) return false;
        }
      }
    }
    return true;
  }

  if (!(await add(startingAt(Infinity)))) await add(startingAt(Math.ceil(SAMPLE_MESSAGES / ranges.length)));
  return sample;
}
