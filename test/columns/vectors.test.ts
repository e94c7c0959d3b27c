import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { VectorBuilder, vectorOf } from "../../src/columns/builder.js";
import { concat } from "../../src/columns/concat.js";
import { pack, unpack } from "../../src/columns/pack.js";
import { slice, take } from "../../src/columns/take.js";
import { valuesOf } from "../../src/columns/value.js";
import { typedValues } from "../support/arbitraries.js";

const cut = (values, at) => at % (values.length + 1);

describe("vectors", () => {
  it("give back the values that were pushed, and forget those that were taken back", () => {
    fc.assert(
      fc.property(typedValues, fc.nat(), ({ type, values }, at) => {
        const builder = new VectorBuilder(type, 1);
        for (const value of values) builder.push(value);
        builder.truncate(cut(values, at));
        for (const value of values) builder.push(value);
        expect(valuesOf(builder.finish())).toEqual([...values.slice(0, cut(values, at)), ...values]);
      }),
    );
  });

  it("are the same after being cut anywhere and joined the other way round", () => {
    fc.assert(
      fc.property(typedValues, fc.nat(), ({ type, values }, at) => {
        const [vector, middle] = [vectorOf(type, values), cut(values, at)];
        const joined = concat(type, [slice(vector, middle, values.length), slice(vector, 0, middle)]);
        expect(valuesOf(joined)).toEqual([...values.slice(middle), ...values.slice(0, middle)]);
      }),
    );
  });

  it("give the rows that are asked of a slice, and null for row -1", () => {
    fc.assert(
      fc.property(typedValues, fc.nat(), fc.array(fc.nat()), ({ type, values }, at, picks) => {
        const rest = values.slice(cut(values, at));
        const rows = picks.map((pick) => cut(rest, pick) - 1);
        const taken = take(slice(vectorOf(type, values), cut(values, at), values.length), Int32Array.from(rows));
        expect(valuesOf(taken)).toEqual(rows.map((row) => (row < 0 ? null : rest[row])));
      }),
    );
  });

  it("survive being packed, with their origins", () => {
    fc.assert(
      fc.property(typedValues, fc.nat(), ({ type, values }, at) => {
        const column = slice(vectorOf(type, values), cut(values, at), values.length);
        const origins = { scan: 3, unit: "a.csv", offsets: Float64Array.from({ length: column.length }, (_, i) => i) };
        const back = unpack(structuredClone(pack({ length: column.length, columns: [column, column], origins })));
        expect(valuesOf(back.columns[1])).toEqual(values.slice(cut(values, at)));
        expect(back.origins).toEqual(origins);
      }),
    );
  });
});
