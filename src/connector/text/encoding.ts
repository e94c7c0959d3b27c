// Finds a file's encoding, and makes UTF-8 of it.
import { isAscii, isUtf8 } from "node:buffer";
import { decodeUtf8, encodeUtf8 } from "../../columns/utf8.js";
import { MillraceError } from "../../errors/error.js";
import { type InputFile, readBlocks, readRange } from "../files/file.js";
import { spool } from "../files/spool.js";
import type { OpenContext } from "../source.js";
import { invalidOption } from "./rules.js";

/** A file whose bytes mean ASCII where they look like it, so that it can be cut before it is decoded. */
export interface EncodedFile {
  readonly file: InputFile;
  /** Where its text starts. */
  readonly start: number;
  /** `ascii` so far: a later block may turn out to be either of the others. */
  readonly encoding: "utf-8" | "windows-1252" | "ascii";
  /** The name of the encoding that the user's own file has. */
  readonly original: string;
}

const HEAD_BYTES = 1 << 16;

/** Where Windows-1252 differs from Latin-1. Node 20's TextDecoder confuses the two. */
const FROM_0X80 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const SIGNATURES: readonly [string, RegExp][] = [
  ["a workbook or a zip archive", /^504b0304/],
  ["an old Excel workbook", /^d0cf11e0/],
  ["a Parquet file", /^5041523115/],
  ["an Arrow file", /^4152524f57310000/],
  ["compressed, and not by gzip", /^(?:28b52ffd|fd377a585a00|425a683.3141)/],
  ["in UTF-32", /^(?:fffe0000|0000feff)/],
];

export async function openEncoded(
  file: InputFile,
  given: string | undefined,
  context: OpenContext,
): Promise<EncodedFile> {
  const head = await readRange(file, 0, HEAD_BYTES);
  const signature = Buffer.from(head.subarray(0, 8)).toString("hex");
  refuseBinary(file, signature);
  if (signature.startsWith("efbbbf")) return { file, start: 3, encoding: "utf-8", original: "utf-8" };
  const marked = signature.startsWith("fffe") ? "utf-16le" : signature.startsWith("feff") ? "utf-16be" : undefined;
  const original = marked ?? (given === undefined ? detectEncoding(head) : standardName(given));
  if (original === "ascii") return { file, start: 0, encoding: original, original: "utf-8" };
  if (original === "utf-8" || original === "windows-1252") return { file, start: 0, encoding: original, original };
  return transcoded(file, original, context);
}

/** A scratch copy in UTF-8. */
export async function transcoded(file: InputFile, original: string, context: OpenContext): Promise<EncodedFile> {
  const key = `${original}:${file.location}:${file.version}`;
  const copy = await spool(file.name, key, () => asUtf8(file, original), context);
  return { file: copy, start: 0, encoding: "utf-8", original };
}

function refuseBinary({ name }: InputFile, signature: string): void {
  const [what] = SIGNATURES.find(([, pattern]) => pattern.test(signature)) ?? [];
  if (what === undefined) return;
  throw new MillraceError("MALFORMED_FILE", `${name} cannot be read as text: it is ${what}.`, {
    file: name,
    hint: "Read it with the reader for its format, or save it as UTF-8 text.",
  });
}

function standardName(label: string): string {
  try {
    return new TextDecoder(label.replace(/^utf-?8-(?:sig|bom)$/i, "utf-8").replace(/^latin-1$/i, "latin1")).encoding;
  } catch {
    throw invalidOption("encoding", label, 'a name such as "utf-8", "utf-16le", "windows-1252" or "shift_jis"');
  }
}

function detectEncoding(head: Uint8Array): string {
  const zeros = [0, 0];
  const length = Math.min(head.length, 512);
  for (let at = 0; at < length; at++) if (head[at] === 0) zeros[at & 1]++;
  if (zeros[1] > length / 6 && zeros[1] > 4 * zeros[0] && zeros[1] > 1) return "utf-16le";
  if (zeros[0] > length / 6 && zeros[0] > 4 * zeros[1] && zeros[0] > 1) return "utf-16be";
  // The head may end inside a character.
  let end = head.length;
  while (head.length === HEAD_BYTES && end > head.length - 4 && head[end - 1] >= 0x80) if (head[--end] >= 0xc0) break;
  const text = head.subarray(0, end);
  return isAscii(text) ? "ascii" : isWindows1252(text) ? "windows-1252" : "utf-8";
}

/** Windows-1252 is hardly ever valid UTF-8 by chance, so a text with both kinds of sequence is damaged UTF-8. */
export function isWindows1252(bytes: Uint8Array): boolean {
  if (isUtf8(bytes)) return false;
  let [valid, invalid] = [0, 0];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] < 0x80) continue;
    const length = bytes[at] >= 0xf0 ? 4 : bytes[at] >= 0xe0 ? 3 : 2;
    if ((bytes[at + 1] & 0xc0) === 0x80 && isUtf8(bytes.subarray(at, at + length))) {
      valid++;
      at += length - 1;
    } else invalid++;
  }
  return invalid > 10 * valid;
}

export function windows1252Note(name: string): string {
  return `${name} is not UTF-8, and is read as Windows-1252. If it has another encoding, give it as encoding.`;
}

export function decodeWindows1252(bytes: Uint8Array): string {
  const latin1 = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
  return latin1.replace(/[\x80-\x9f]/g, (character) => FROM_0X80[character.charCodeAt(0) - 0x80]);
}

/** Some of a file's bytes, as text. */
export function decodeAs(encoding: EncodedFile["encoding"], bytes: Uint8Array): string {
  const isWindows = encoding === "windows-1252" || (encoding === "ascii" && isWindows1252(bytes));
  return isWindows ? decodeWindows1252(bytes) : decodeUtf8(bytes);
}

async function* asUtf8(file: InputFile, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  function decode(bytes?: Uint8Array): Uint8Array {
    if (encoding === "windows-1252") return encodeUtf8(bytes ? decodeWindows1252(bytes) : "");
    try {
      return encodeUtf8(decoder.decode(bytes, { stream: bytes !== undefined }));
    } catch (cause) {
      const hint = "Give the encoding that it has, or check that all of it was copied.";
      throw new MillraceError("INVALID_ENCODING", `${file.name} is not valid ${encoding}.`, {
        file: file.name,
        hint,
        cause,
      });
    }
  }
  for await (const block of readBlocks(file)) yield decode(block);
  yield decode();
}
