import fc from "fast-check";
import { session, t } from "millrace";
import { afterAll, describe, expect, it } from "vitest";

const sessions = {
  "broadcast on one thread": session(),
  "broadcast to workers, a row a batch": session({ threads: "always", master: "local[2]", batchRows: 1 }),
  "shuffled, in pieces": session({ memoryLimit: 1024, batchRows: 2 }),
};
afterAll(() => Promise.all(Object.values(sessions).map((s) => s.close())));

const small = fc.option(fc.integer({ min: 0, max: 4 }), { freq: 5 });
const table = fc.array(fc.record({ k: small, v: small }), { maxLength: 25 });
const known = (...values) => values.every((value) => value !== null);
const conditions = {
  "l.k = r.k": (l, r) => known(l.k, r.k) && l.k === r.k,
  "l.k <=> r.k AND l.v = r.v": (l, r) => l.k === r.k && known(l.v, r.v) && l.v === r.v,
  "l.k = r.k AND l.v < r.v": (l, r) => known(l.k, r.k, l.v, r.v) && l.k === r.k && l.v < r.v,
  "l.k > r.v": (l, r) => known(l.k, r.v) && l.k > r.v,
  "l.k = r.k OR isnull(l.k = r.k)": (l, r) => !known(l.k, r.k) || l.k === r.k,
};

function byNestedLoops(type, left, right, holds) {
  const hasMatch = (l) => right.some((r) => holds(l, r));
  if (type === "SEMI" || type === "ANTI")
    return left.filter((l) => hasMatch(l) === (type === "SEMI")).map((l) => [l.k, l.v]);
  return [
    ...left.flatMap((l) => right.filter((r) => holds(l, r)).map((r) => [l.k, l.v, r.k, r.v])),
    ...left.filter((l) => /LEFT|FULL/.test(type) && !hasMatch(l)).map((l) => [l.k, l.v, null, null]),
    ...right
      .filter((r) => /RIGHT|FULL/.test(type) && !left.some((l) => holds(l, r)))
      .map((r) => [null, null, r.k, r.v]),
  ];
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

describe.each(Object.entries(sessions))("a join, %s", (_, s) => {
  it("gives the rows of nested loops, for every kind and either build side", async () => {
    const kinds = fc.constantFrom("INNER", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI");
    const on = fc.constantFrom(...Object.keys(conditions));
    await fc.assert(
      fc.asyncProperty(
        table,
        table,
        kinds,
        on,
        fc.constantFrom("l", "r"),
        async (left, right, type, condition, held) => {
          s.createDataFrame(left, { k: t.int, v: t.int }).createOrReplaceTempView("l");
          s.createDataFrame(right, { k: t.int, v: t.int }).createOrReplaceTempView("r");
          const columns = /SEMI|ANTI/.test(type) ? "l.k, l.v" : "l.k, l.v, r.k AS rk, r.v AS rv";
          const rows = await s
            .sql(`SELECT /*+ BROADCAST(${held}) */ ${columns} FROM l ${type} JOIN r ON ${condition}`)
            .collect();
          expect(sorted(rows.map(Object.values))).toEqual(
            sorted(byNestedLoops(type, left, right, conditions[condition])),
          );
        },
      ),
      { numRuns: 200 },
    );
  });

  it("counts right when one key holds half of a side", async () => {
    const rows = await s
      .sql(`SELECT count(*) AS n, sum(b.id) AS total FROM range(300) a
            JOIN (SELECT id, if(id % 2 = 0, 0, id) AS k FROM range(400)) b ON a.id = b.k`)
      .collect();
    expect(rows).toEqual([{ n: 350, total: 39_800 + 22_500 }]);
  });
});

it("keeps the left side's order in a left join", async () => {
  const s = sessions["broadcast on one thread"];
  const rows = await s
    .sql("SELECT a.id, b.id AS b FROM range(5) a LEFT JOIN range(1, 5, 2) b ON a.id = b.id")
    .collect();
  expect(rows.map(Object.values)).toEqual([
    [0, null],
    [1, 1],
    [2, null],
    [3, 3],
    [4, null],
  ]);
});
