// Runs a source by its contract on this thread, so that a test can choose the sizes of splits and batches.

import { tmpdir } from "node:os";
import { HEAP } from "../../src/columns/arena.js";
import { valuesOf } from "../../src/columns/value.js";
import type { Table } from "../../src/contracts/source.js";
import { MillraceError } from "../../src/errors/error.js";
import { typeName } from "../../src/types/types.js";

function scope() {
  const things = new Map();
  const ends = [];
  function keep(key, make, dispose) {
    if (!things.has(key)) {
      things.set(key, make());
      ends.push(() => dispose?.(things.get(key)));
    }
    return things.get(key);
  }
  return { keep, end: () => ends.map((end) => end()) };
}

/** Every row as the engine's values, and the places of the rows that were rejected. */
export async function drive(source, options, { batchRows = 1024, rejecting = false } = {}) {
  const kept = scope();
  const rejected = [];
  const context = {
    settings: { timeZone: "UTC", now: 0, batchRows, bigints: false },
    signal: new AbortController().signal,
    spillFolder: tmpdir(),
    rejecting,
    job: kept,
    session: kept,
    source: kept,
    task: kept,
    note() {},
    guess() {},
    progress() {},
    reject(rejection) {
      if (!rejecting) throw new MillraceError(rejection.code, rejection.reason, rejection);
      rejected.push(rejection.origin);
    },
    async *inWorkers(inputs) {
      for await (const input of inputs) yield await source.inspect(input, context);
    },
  };
  async function read(table) {
    const { schema } = table;
    const request = { columns: schema.map(({ name }) => name), filters: [] };
    const { shared, splits } = await table.scan(request);
    const rows = [];
    rejected.length = 0;
    for await (const split of splits) {
      for await (const chunk of source.read(split, { ...context, shared, request, schema, arena: HEAP })) {
        const columns = chunk.columns.map((column) => valuesOf(column));
        for (let row = 0; row < chunk.length; row++) rows.push(columns.map((values) => values[row]));
      }
    }
    const places = rejected.length > 0 ? await table.locate(rejected) : [];
    return { names: request.columns, types: schema.map(({ type }) => typeName(type)), rows, places };
  }
  let guessed: Table | undefined;
  try {
    guessed = await source.open(options, context);
    return await read(guessed);
  } catch (error) {
    if (error.code !== "GUESS_FAILED") throw error;
    return await read(await guessed.inference.settle());
  } finally {
    kept.end();
  }
}
