// Numbered rows at a steady rate, for trying a stream out.
import { type Feed, invalidOption, type Source, types, vectorOf } from "millrace/connector";
import type { RateOptions } from "./options.js";

const UNIT = "rate";
const SCHEMA = [
  { name: "timestamp", type: types.timestamp },
  { name: "value", type: types.bigint },
];

interface Split {
  readonly from: number;
  readonly to: number;
  /** When row 0 was due, in milliseconds. */
  readonly origin: number;
  readonly rowsPerSecond: number;
}

export const source: Source<RateOptions | undefined, undefined, Split> = {
  open({ rowsPerSecond = 1 } = {}) {
    if (!(Number.isFinite(rowsPerSecond) && rowsPerSecond > 0))
      throw invalidOption("rowsPerSecond", rowsPerSecond, "a number above 0");
    return {
      schema: SCHEMA,
      endless: true,
      describe: () => `${rowsPerSecond} rows a second`,
      scan: () => ({ shared: undefined, splits: [] }),
      follow: () => feedAt(rowsPerSecond),
    };
  },
  read({ from, to, origin, rowsPerSecond }, { schema }) {
    const values = Array.from({ length: to - from }, (_, i) => from + i);
    const times = values.map((value) => Math.round(1000 * origin + (1e6 * value) / rowsPerSecond));
    const columns = schema.map(({ name, type }) => vectorOf(type, name === "value" ? values : times));
    return [{ length: values.length, columns, origins: { unit: UNIT, offsets: Float64Array.from(values) } }];
  },
};

/** After a restart the values go on from the checkpoint, and the times from the clock. */
function feedAt(rowsPerSecond: number): Feed<undefined, Split> {
  let origin: number | undefined;
  const due = (): number => (origin === undefined ? 0 : Math.floor(((Date.now() - origin) * rowsPerSecond) / 1000) + 1);
  return {
    ordered: true,
    units: () => new Map([[UNIT, { first: 0, end: due() }]]),
    take({ from: offsets, until, rows }) {
      const from = offsets.get(UNIT);
      if (from === undefined) return { to: new Map(), empty: true, scan: () => ({ shared: undefined, splits: [] }) };
      origin ??= Date.now() - (1000 * from) / rowsPerSecond;
      const end = until?.get(UNIT) ?? due();
      const split = { from, to: Math.max(from, Math.min(end, from + rows)), origin, rowsPerSecond };
      return {
        to: new Map([[UNIT, split.to]]),
        empty: split.to === from,
        more: split.to < end,
        estimate: { rows: split.to - from },
        scan: () => ({ shared: undefined, splits: [split] }),
      };
    },
  };
}
