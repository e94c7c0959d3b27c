import fc from "fast-check";
import { session } from "millrace";
import { afterAll, expect, it } from "vitest";
import { vectorOf } from "../../src/columns/builder.js";
import { KeyTable } from "../../src/operators/hash/index.js";
import { types } from "../../src/types/types.js";

const s = session();
afterAll(() => s.close());

it("numbers keys of any width as a Map does", () => {
  const word = fc.constantFrom(0, 1, -1, 2 ** 31 - 1, 2 ** 31 - 2, -(2 ** 31), 1 - 2 ** 31);
  const rows = fc.array(fc.tuple(fc.nat(40), word), { maxLength: 60 });
  fc.assert(
    fc.property(
      fc.constantFrom(1, 2, 3, 24, 25, 40),
      fc.array(rows, { maxLength: 4 }),
      rows,
      (width, chunks, sought) => {
        const table = new KeyTable(Array(width).fill(types.int));
        const known = new Map();
        const keyOf = ([place, value]) => Array.from({ length: width }, (_, i) => (i === place % width ? value : 0));
        const columnsOf = (some) =>
          Array.from({ length: width }, (_, i) =>
            vectorOf(
              types.int,
              some.map((row) => keyOf(row)[i]),
            ),
          );
        for (const chunk of chunks) {
          for (const row of chunk) if (!known.has(`${keyOf(row)}`)) known.set(`${keyOf(row)}`, known.size);
          expect([...table.insert(columnsOf(chunk), chunk.length)]).toEqual(
            chunk.map((row) => known.get(`${keyOf(row)}`)),
          );
        }
        expect([...table.find(columnsOf(sought), sought.length)]).toEqual(
          sought.map((row) => known.get(`${keyOf(row)}`) ?? -1),
        );
      },
    ),
  );
});

it.each([
  ["int", 31],
  ["decimal(18,0)", 59],
  ["decimal(30,0)", 90],
])("adds up a few groups of %s exactly", async (type, bits) => {
  const value = fc.integer({ min: 1, max: bits }).chain((n) => fc.bigInt(-(2n ** BigInt(n)), 2n ** BigInt(n) - 1n));
  const property = fc.asyncProperty(
    fc.array(value, { minLength: 1, maxLength: 5 }),
    fc.nat(3),
    async (values, more) => {
      const [groups, count] = [1 + more, 20_000];
      const v = `cast(element_at(array(${values.map((one) => `'${one}'`)}), cast(id % ${values.length} AS int) + 1) AS ${type})`;
      const rows = `SELECT id % ${groups} AS k, ${v} AS v, cast(id AS double) AS d FROM range(${count})`;
      const sums = `SELECT string(sum(v)) AS total, count(*) AS n, sum(d) AS ids FROM (${rows}) GROUP BY k ORDER BY k`;
      const expected = Array.from({ length: groups }, () => ({ total: 0n, n: 0, ids: 0 }));
      for (let id = 0; id < count; id++) {
        const { total, n, ids } = expected[id % groups];
        expected[id % groups] = { total: total + values[id % values.length], n: n + 1, ids: ids + id };
      }
      expect(await s.sql(sums).collect()).toEqual(expected.map((group) => ({ ...group, total: `${group.total}` })));
    },
  );
  await fc.assert(property, { numRuns: 15 });
});

it("tests the rest of a FILTER only on the rows that pass what it shares with another", async () => {
  const counts = ["100 / n > 20", "100 / n < 20"].map(
    (rest, i) => `count(*) FILTER (WHERE n <> 0 AND ${rest}) AS c${i}`,
  );
  // Whole chunks pass, fail and are mixed.
  const n = "CASE WHEN id < 20000 THEN 0 WHEN id < 40000 THEN 4 ELSE id % 2 * 10 END";
  expect(await s.sql(`SELECT ${counts} FROM (SELECT ${n} AS n FROM range(60000))`).first()).toEqual({
    c0: 20_000,
    c1: 10_000,
  });
});
