import fc from "fast-check";
import { session } from "millrace";
import { expect, it } from "vitest";
import { Arena } from "../../src/columns/arena.js";
import { vectorOf } from "../../src/columns/builder.js";
import { concat } from "../../src/columns/concat.js";
import { copySlice, lasting, pick, take } from "../../src/columns/take.js";
import { valuesOf } from "../../src/columns/value.js";
import { typedValues } from "../support/arbitraries.js";

/** Leaves the arena empty, over blocks that are full of rubbish. */
function soil(arena) {
  arena.clear();
  arena.bytes(200_000).fill(0xa5);
  arena.clear();
}

it("gives the same values in used memory as in new, and they last once they are copied out", () => {
  const arena = new Arena();
  fc.assert(
    fc.property(typedValues, fc.array(fc.nat()), ({ type, values }, numbers) => {
      const vector = vectorOf(type, values);
      const rows = Int32Array.from(numbers, (number) => (number % (values.length + 1)) - 1);
      const made = (where) => [
        take(vector, rows, where),
        pick(vector, rows, where),
        copySlice(vector, values.length >> 1, values.length, where),
        concat(type, [vector, take(vector, rows), vector], where),
      ];
      soil(arena);
      const { columns } = lasting({ length: 0, columns: made(arena) });
      soil(arena);
      expect(columns.map((column) => valuesOf(column))).toEqual(made(undefined).map((column) => valuesOf(column)));
    }),
  );
});

it("uses a block again only after it is cleared", () => {
  const [first, second] = [new Arena(), new Arena()];
  const { buffer } = first.ints(10);
  expect(second.ints(10).buffer).not.toBe(buffer);
  second.clear();
  first.clear();
  expect(second.ints(10).buffer).toBe(buffer);
});

it("leaves nothing of earlier rows under a null", async () => {
  const s = session({ batchRows: 100 });
  const computed = "SELECT id, CASE WHEN id < 100 THEN id + 7000 END AS n, rand() AS r FROM range(300)";
  const joined = `SELECT n FROM (${computed}) a JOIN range(300) b ON a.id = b.id + 0 * size(array(r)) AND b.id % 2 = 0`;
  const column = (await s.sql(joined).toArrow()).getChild("n");
  await s.close();
  const hidden = column.data.flatMap((data) =>
    [...data.values].filter((_, row) => row < data.length && !data.getValid(row)),
  );
  expect(hidden).toEqual(Array(100).fill(0n));
});
