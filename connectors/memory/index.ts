import type { Chunk, Many, Source } from "millrace/connector";
import type { MemoryOptions } from "./options.js";

/** The chunk is one level down so that its buffers are copied to a worker, not moved: the next job needs them again. */
interface Split {
  readonly chunk: Chunk;
}

async function* splitsOf(chunks: Many<Chunk>, positions: readonly number[]): AsyncGenerator<Split> {
  for await (const { length, columns } of chunks)
    yield { chunk: { length, columns: positions.map((i) => columns[i]) } };
}

export const source: Source<MemoryOptions, undefined, Split> = {
  async open(options, context) {
    const rows = await options.open(context);
    const positions = new Map(rows.schema.map((field, i) => [field.name, i]));
    return {
      schema: rows.schema,
      estimate: rows.estimate,
      endless: options.endless,
      readOnce: options.readOnce,
      describe: () => options.description,
      scan: ({ columns }) => ({
        shared: undefined,
        splits: splitsOf(
          rows.chunks(),
          columns.map((name) => positions.get(name) as number),
        ),
      }),
    };
  },
  read: ({ chunk }) => [chunk],
};
