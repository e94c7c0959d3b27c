// Two units of readings that are the same on every machine. The option `end` says how far they have grown.
import { types, vectorOf } from "../../../dist/connector.js";

const UNITS = ["north", "south"];
const SCHEMA = [
  { name: "key", type: types.string },
  { name: "time", type: types.timestamp },
  { name: "n", type: types.bigint },
];

const readingAt = (unit, offset) => ({
  key: ["a", "é'\\", null, "long".repeat(70)][(offset + unit.charCodeAt(0)) % 4],
  time: 1_767_225_600_000_000 + 3_000_000 * offset + unit.charCodeAt(0),
  n: (7 * offset + unit.charCodeAt(0)) % 11,
});

export const source = {
  open: ({ end }) => ({
    schema: SCHEMA,
    scan: () => ({ shared: undefined, splits: [] }),
    follow: () => ({
      ordered: true,
      units: () => new Map(UNITS.map((unit) => [unit, { first: 0, end }])),
      take({ from, anchors, until }) {
        const splits = [...from].map(([unit, start]) => ({ unit, start, end: until?.get(unit) ?? end }));
        const lost = splits.find(({ unit, start }) => start > 0 && anchors.get(unit) !== `before ${start}`);
        if (lost) throw new Error(`The anchor of ${lost.unit} was not given back.`);
        return {
          to: new Map(splits.map((split) => [split.unit, split.end])),
          anchors: new Map(splits.map((split) => [split.unit, `before ${split.end}`])),
          scan: () => ({ shared: undefined, splits }),
        };
      },
    }),
  }),
  read({ unit, start, end }, { schema }) {
    const offsets = Float64Array.from({ length: end - start }, (_, i) => start + i);
    const columns = schema.map(({ name, type }) =>
      vectorOf(
        type,
        Array.from(offsets, (at) => readingAt(unit, at)[name]),
      ),
    );
    return [{ length: offsets.length, columns, origins: { unit, offsets } }];
  },
};
