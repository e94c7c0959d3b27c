// Turns blocks of messages into rows, in the workers.
import { isUtf8 } from "node:buffer";
import {
  type Chunk,
  type DecodedMessages,
  type Field,
  isNull,
  messageDecoder,
  type ReadContext,
  take,
  takeChunk,
  types,
  type Vector,
  vectorOf,
} from "millrace/connector";
import { type Block, isCarried, METADATA_TYPES, rowsWithValues, valueIn } from "./block.js";
import { partitionOf } from "./cluster.js";
import type { KafkaMetadata, KafkaReadOptions } from "./options.js";

export interface Decoding extends Pick<KafkaReadOptions, "sep" | "dateFormat" | "timestampFormat"> {
  readonly format: NonNullable<KafkaReadOptions["format"]>;
  readonly keepsTombstones: boolean;
  /** The columns of the value. */
  readonly fields: readonly Field[];
  /** Set when the columns come from a sample: the keys that it had. Any other is lost, which the user must be told. */
  readonly sampled?: readonly string[];
  /** The included columns: what each is, and its name. */
  readonly included: readonly (readonly [KafkaMetadata, string])[];
}

/** The block is one level down so that its bytes are copied, not moved: a bad message is kept from the original. */
export interface Split {
  readonly block: Block;
}

type Decoder = (block: Block, rows: Int32Array) => DecodedMessages;

const NOT_TEXT = {
  code: "MALFORMED_CHARACTER_CODING",
  reason: "The message is not UTF-8.",
  hint: 'To read its bytes, pass { format: "raw" }.',
};

function plainDecoder(wanted: readonly Field[], isText: boolean): Decoder {
  return (block, rows) => {
    const all = Int32Array.from(rows.keys());
    const problems = new Map(
      isText ? [...all].filter((i) => !isUtf8(valueIn(block, rows[i]))).map((i) => [i, NOT_TEXT]) : [],
    );
    const kept = all.filter((i) => !problems.has(i));
    const values = take(
      block.columns[0],
      kept.map((i) => rows[i]),
    );
    return { chunk: { length: kept.length, columns: wanted.map(({ type }) => ({ ...values, type })) }, kept, problems };
  };
}

/** The parsers' hints are also for files, whose readers have options that a topic's lacks. */
function hintForMessage(hint: string | undefined): string | undefined {
  const sentences = hint?.split(/(?<=\.) (?=[A-Z])/) ?? [];
  return sentences.filter((one) => !/\b(file|encoding|maxDepth|maxFieldSize)\b/.test(one)).join(" ") || undefined;
}

function decoderFor(wanted: readonly Field[], context: ReadContext<Decoding>): Decoder {
  const { format, fields, sampled, sep, dateFormat, timestampFormat } = context.shared;
  if (format === "text" || format === "raw") return plainDecoder(wanted, format === "text");
  const names = [...new Set([...fields.map(({ name }) => name), ...(sampled ?? [])])];
  const isSampled = sampled !== undefined;
  const described = wanted.map((field) => fields.find(({ name }) => name === field.name) ?? field);
  const decode = messageDecoder(described, { format, sep, dateFormat, timestampFormat, names, isSampled }, context);
  return (block, rows) => decode(Array.from(rows, (row) => valueIn(block, row)));
}

function metadataIn(block: Block, what: KafkaMetadata, { included }: Decoding): Vector {
  if (isCarried(what))
    return block.columns[
      1 +
        included
          .map(([name]) => name)
          .filter(isCarried)
          .indexOf(what)
    ];
  if (what === "offset") return vectorOf(types.bigint, [...block.origins.offsets]);
  return take(vectorOf(METADATA_TYPES[what], [partitionOf(block.origins.unit)[what]]), new Int32Array(block.length));
}

export function decode({ block }: Split, context: ReadContext<Decoding>): Chunk {
  const { shared, schema } = context;
  const metadata = new Map(shared.included.map(([what, name]) => [name, what]));
  const wanted = schema.filter(({ name }) => !metadata.has(name));
  const present = rowsWithValues(block);
  const { chunk, kept, problems } = context.task.keep("decoder", () => decoderFor(wanted, context))(block, present);
  const { unit, offsets } = block.origins;
  for (const [i, problem] of [...problems].sort(([a], [b]) => a - b)) {
    const origin = { unit, offset: offsets[present[i]] };
    context.reject({ ...problem, hint: hintForMessage(problem.hint), origin, raw: valueIn(block, present[i]) });
  }
  let rows: Int32Array = kept.length === block.length ? kept : kept.map((i) => present[i]);
  let values = chunk;
  if (shared.keepsTombstones && present.length < block.length) {
    const places = new Map(Array.from(rows, (row, place) => [row, place]));
    rows = Int32Array.from(offsets.keys()).filter((row) => places.has(row) || isNull(block.columns[0], row));
    values = takeChunk(
      chunk,
      rows.map((row) => places.get(row) ?? -1),
    );
  }
  const others = [...metadata].filter(([name]) => schema.some((field) => field.name === name));
  const whole = { ...block, columns: others.map(([, what]) => metadataIn(block, what, shared)) };
  const picked = rows.length === block.length ? whole : takeChunk(whole, rows);
  const columnOf = (field: Field): Vector =>
    values.columns[wanted.indexOf(field)] ?? picked.columns[others.findIndex(([name]) => name === field.name)];
  return { length: rows.length, columns: schema.map(columnOf), origins: picked.origins };
}
