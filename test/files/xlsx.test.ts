import { expect, it } from "vitest";
import { filesFixture, lastColumn } from "./support.js";

const { s, notes, file } = filesFixture();
const workbook = new URL("samples/hires.xlsx", import.meta.url);

it("reads the first sheet as it would the same table in CSV", async () => {
  const rows = await s.read.xlsx(workbook).collect();
  expect(rows[0]).toEqual({
    model: "Tourer",
    hires: 14,
    rate: 1.234,
    code: "007",
    day: "2024-03-04",
    returned: new Date("2024-03-04T17:30:01Z"),
    opens: "09:30:00",
    paid: true,
    note: 'says "hi"\tthere',
  });
  expect(rows.map(({ note, rate }) => [note, rate]).slice(1)).toEqual([
    ["two\nlines", 2.125],
    [" padded ", null],
  ]);
  expect(notes()).toMatch(/"Prices".*give sheet/);
  expect(notes()).toMatch(/title row/);
});

it.each(["Prices", 2])("reads the sheet %j, where decimal commas in text leave true numbers alone", async (sheet) => {
  expect(await lastColumn(s.read.xlsx(workbook, { sheet }))).toEqual(["double", 1.125, 2.375]);
  expect(await lastColumn(s.read.xlsx(workbook, { sheet }).select("typed"))).toEqual(["double", 2.5, 12.75]);
});

it("says what is wrong with a workbook", async () => {
  await expect(s.read.xlsx(workbook, { sheet: "Price" }).count()).rejects.toThrow(/no sheet "Price".*"Prices"/s);
  await expect(s.read.xlsx(file("fake.xlsx", "a,b\n")).count()).rejects.toThrow(
    /fake.xlsx cannot be read as a workbook/,
  );
  await expect(s.read.xlsx(workbook, { sheet: 1, maxWorkbookSize: 99 }).count()).rejects.toThrow(/maxWorkbookSize/);
});
