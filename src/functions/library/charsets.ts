import { isUtf8 } from "node:buffer";
import { MillraceError } from "../../errors/error.js";
import { quoted, suggest } from "../../errors/suggest.js";
import { wrongValue } from "./faults.js";

/** Each way gives `undefined` for what the character set cannot hold. */
interface Codec {
  encode(text: string): Buffer | undefined;
  decode(bytes: Buffer): string | undefined;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

function oneByte(beyond: RegExp): Codec {
  const checked = (text: string): string | undefined => (beyond.test(text) ? undefined : text);
  return {
    encode: (text) => (checked(text) === undefined ? undefined : Buffer.from(text, "latin1")),
    decode: (bytes) => checked(bytes.toString("latin1")),
  };
}

function decodeUtf16(bytes: Buffer, bigEndian: boolean): string | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const text = (bigEndian ? bytes.swap16() : bytes).toString("utf16le");
  return LONE_SURROGATE.test(text) ? undefined : text;
}

function encodeUtf32(text: string): Buffer {
  return Buffer.from(Uint32Array.from(Array.from(text), (one) => one.codePointAt(0) ?? 0).buffer).swap32();
}

function decodeUtf32(bytes: Buffer): string | undefined {
  if (bytes.length % 4 !== 0) return undefined;
  const codes = Array.from({ length: bytes.length / 4 }, (_, i) => bytes.readUInt32BE(4 * i));
  return codes.some((code) => code > 0x10ffff) ? undefined : codes.map((code) => String.fromCodePoint(code)).join("");
}

const CODECS: Readonly<Record<string, Codec>> = {
  "US-ASCII": oneByte(/\P{ASCII}/u),
  "ISO-8859-1": oneByte(/[\u0100-\uffff]/),
  "UTF-8": { encode: (text) => Buffer.from(text), decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : undefined) },
  "UTF-16LE": { encode: (text) => Buffer.from(text, "utf16le"), decode: (bytes) => decodeUtf16(bytes, false) },
  "UTF-16BE": { encode: (text) => Buffer.from(text, "utf16le").swap16(), decode: (bytes) => decodeUtf16(bytes, true) },
  "UTF-16": {
    encode: (text) => Buffer.from(text && `\ufeff${text}`, "utf16le").swap16(),
    decode: (bytes) => decodeUtf16(bytes, bytes[0] !== 0xff || bytes[1] !== 0xfe)?.replace(/^\ufeff/, ""),
  },
  "UTF-32": { encode: encodeUtf32, decode: decodeUtf32 },
};

export interface Charset {
  encode(text: string): Uint8Array;
  decode(bytes: Uint8Array): string;
}

export function charsetOf(name: string): Charset {
  const codec = CODECS[name.toUpperCase()];
  if (!codec) throw wrongValue("charset", `${quoted(name)} is not known`, suggest(name, Object.keys(CODECS)));
  const malformed = (): never => {
    throw new MillraceError("MALFORMED_CHARACTER_CODING", `A value cannot be written in ${name}, or read as it.`, {
      hint: "Check the character set. UTF-8 holds any text.",
    });
  };
  return {
    encode: (text) => codec.encode(text) ?? malformed(),
    // A copy, as decoding may swap bytes in place.
    decode: (bytes) => codec.decode(Buffer.from(bytes)) ?? malformed(),
  };
}
