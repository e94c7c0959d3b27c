import { statSync } from "node:fs";
import type { Source, Table } from "../source.js";
import type { FileTable, ReadFormat } from "./format.js";
import type { FileReadOptions, WithPaths } from "./options.js";

/** Makes a source of a format. */
export function fileSource<Options extends FileReadOptions, Shared, Split extends object>(
  format: ReadFormat<Options, Shared, Split>,
): Source<WithPaths<Options>> {
  function wrap(table: FileTable<Shared, Split>, count: number): Table {
    const { settle, passing } = table;
    return {
      ...table,
      settle: settle && (async () => wrap(await settle.call(table), count)),
      passing: passing && (async (columns, sink) => wrap(await passing.call(table, columns, sink), count)),
      async scan(request) {
        const scan = await table.scan(request);
        async function* splits(): AsyncGenerator<Split> {
          for (let index = 0; index < count; index++) yield* scan.splits(index);
        }
        return { shared: scan.shared, splits: splits() };
      },
    };
  }
  return {
    async open(options, context) {
      const files = options.paths.map((name) => ({ name, location: name, size: statSync(name).size }));
      return wrap(await format.open(files, options, context), files.length);
    },
    read: format.read as Source["read"],
    inspect: format.inspect,
  };
}
