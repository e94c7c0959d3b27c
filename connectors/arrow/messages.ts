// Finds the messages of an Arrow file or stream without reading their bodies.
import type { Schema } from "apache-arrow";
import { Footer } from "apache-arrow/ipc/metadata/file";
import { Message } from "apache-arrow/ipc/metadata/message";
import { decodeUtf8, type InputFile, readRange } from "millrace/connector";

export const MAGIC = "ARROW1";
/** It comes before a message's length, except in files from before 2019. */
export const CONTINUATION = -1;

export interface Framed {
  readonly message: Message;
  /** Its offset in the file, and that of its body. */
  readonly start: number;
  readonly body: number;
}

export function check(holds: boolean, fault: string): asserts holds {
  if (!holds) throw new RangeError(fault);
}

/** Nothing at the end of a stream. */
export async function messageAt(file: InputFile, start: number): Promise<Framed | undefined> {
  if (start === file.size) return undefined;
  const head = Buffer.from((await readRange(file, start, start + 4096)).buffer);
  const prefix = head.readInt32LE(0) === CONTINUATION ? 8 : 4;
  const size = head.readInt32LE(prefix - 4);
  if (size === 0) return undefined;
  const body = start + prefix + size;
  check(size > 0 && body <= file.size, "it is cut short, or is no Arrow file");
  const bytes = prefix + size <= head.length ? head : await readRange(file, start, body);
  const message = Message.decode(bytes.subarray(prefix, prefix + size));
  check(message.bodyLength >= 0 && body + message.bodyLength <= file.size, "it is cut short");
  return { message, start, body };
}

export interface Contents {
  readonly schema: Schema;
  /** The dictionaries and the batches, each batch after the dictionaries that it uses. */
  messages(): AsyncGenerator<Framed>;
}

export async function contentsOf(file: InputFile): Promise<Contents> {
  check(file.size >= 8, file.size === 0 ? "it is empty" : "it is cut short");
  const isFile = decodeUtf8(await readRange(file, 0, MAGIC.length)) === MAGIC;
  return isFile ? fileContents(file) : streamContents(file);
}

async function fileContents(file: InputFile): Promise<Contents> {
  const end = Math.max(file.size - MAGIC.length - 4, 0);
  const tail = Buffer.from((await readRange(file, end, file.size)).buffer);
  const size = tail.readInt32LE(0);
  check(decodeUtf8(tail.subarray(4)) === MAGIC && size > 0 && size <= end, "it is cut short");
  const footer = Footer.decode(await readRange(file, end - size, end));
  check(footer.numDictionaries + footer.numRecordBatches < size, "its footer lists more than it holds");
  return {
    schema: footer.schema,
    async *messages() {
      for (const { offset } of [...footer.dictionaryBatches(), ...footer.recordBatches()]) {
        const framed = await messageAt(file, offset);
        check(framed !== undefined, "a batch is missing");
        yield framed;
      }
    },
  };
}

async function streamContents(file: InputFile): Promise<Contents> {
  const first = await messageAt(file, 0);
  const header = first?.message;
  check(first !== undefined && header?.isSchema() === true, "it does not start with a schema");
  const after = ({ body, message }: Framed): Promise<Framed | undefined> => messageAt(file, body + message.bodyLength);
  return {
    schema: header.header() as Schema,
    async *messages() {
      for (let framed = await after(first); framed; framed = await after(framed)) yield framed;
    },
  };
}
