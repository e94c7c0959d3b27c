import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { tableFromArrays } from "apache-arrow";
import { session, sum, t } from "millrace";
import { finalize, interval, map, range, Subject } from "rxjs";
import { afterAll, expect, it } from "vitest";

const notes = [];
const s = session({ batchRows: 100, onNote: (text) => notes.push(text) });
afterAll(() => s.close());

function* rows(count) {
  for (let id = 0; id < count; id++) yield { id };
}

it.each([
  ["an iterable", () => rows(250)],
  [
    "an async iterable",
    () =>
      (async function* () {
        yield* rows(250);
      })(),
  ],
  ["a Node stream", () => Readable.from(rows(250))],
  ["an Observable", () => range(250).pipe(map((id) => ({ id })))],
  ["an Arrow table", () => tableFromArrays({ id: Int32Array.from(rows(250), (row) => row.id) })],
])("reads %s in order, also after its schema was asked for", async (_, source) => {
  const frame = s.from(source());
  expect(await frame.columns()).toEqual(["id"]);
  expect(await frame.collect()).toEqual([...rows(250)]);
});

it("reads nothing before an action, and only once unless it is cached", async () => {
  let started = false;
  const frame = s.from(
    (function* () {
      started = true;
      yield 1;
    })(),
  );
  await sleep(1);
  expect(started).toBe(false);
  expect(await frame.count()).toBe(1);
  await expect(frame.count()).rejects.toMatchObject({ code: "SOURCE_ALREADY_READ" });
  const cached = s.from(rows(250)).cache();
  expect([await cached.count(), await cached.agg({ total: sum("id") }).first()]).toEqual([250, { total: 31125 }]);
});

it("pulls an endless iterable no faster than its rows are taken, and then closes it", async () => {
  let [made, closed] = [0, false];
  function* endless() {
    try {
      for (;;) yield { id: made++ };
    } finally {
      closed = true;
    }
  }
  for await (const { id } of s.from(endless()).filter("id % 2 = 0").rows()) {
    if (id < 1000) continue;
    await sleep(50);
    break;
  }
  expect(made).toBeLessThan(3000);
  await expect.poll(() => closed).toBe(true);
});

it("hands on the rows of a slow source without waiting for a full batch, and then lets it go", async () => {
  let unsubscribed = false;
  const ticks = interval(5).pipe(finalize(() => (unsubscribed = true)));
  expect(
    await s
      .from(ticks)
      .map((row) => row.value * 2)
      .take(3),
  ).toEqual([{ value: 0 }, { value: 2 }, { value: 4 }]);
  await expect.poll(() => unsubscribed).toBe(true);
  const silent = new Readable({ objectMode: true, read() {} });
  silent.push({ id: 1 });
  expect(await s.from(silent).first()).toEqual({ id: 1 });
  expect(silent.destroyed).toBe(true);
});

it("bounds what an Observable may send ahead", async () => {
  const read = (overflow) => s.from(range(1000), { bufferSize: 2, overflow }).collect();
  await expect(read(undefined)).rejects.toMatchObject({ code: "BUFFER_OVERFLOW" });
  expect(await read("dropNewest")).toEqual([{ value: 0 }, { value: 1 }]);
  expect(await read("dropOldest")).toEqual([{ value: 998 }, { value: 999 }]);
  expect(notes.at(-1)).toMatch(/dropped/);
});

it("passes on the source's error", async () => {
  const subject = new Subject();
  setTimeout(() => subject.error(new Error("The link broke.")), 5);
  await expect(s.from(subject, { schema: "id int" }).collect()).rejects.toThrow("The link broke.");
});

it("loses no column that comes after the first batch, and needs a schema for no rows", async () => {
  const late = (function* () {
    yield* rows(150);
    yield { id: 1, extra: true };
  })();
  await expect(s.from(late).collect()).rejects.toThrow(/"extra"/);
  await expect(s.from(rows(0)).collect()).rejects.toMatchObject({ code: "CANNOT_INFER_EMPTY_SCHEMA" });
  expect(await s.from(rows(0), { schema: { id: t.int } }).collect()).toEqual([]);
});
