const encoder = new TextEncoder();
const scratch = { bytes: new Uint8Array(0) as Uint8Array, buffer: Buffer.alloc(0) as Buffer };

export function decodeUtf8(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // Up to about a dozen characters, a loop beats the call into Node.
  if (end - start <= 12) {
    let text = "";
    let at = start;
    while (at < end && bytes[at] < 0x80) text += String.fromCharCode(bytes[at++]);
    if (at === end) return text;
  }
  if (scratch.bytes !== bytes) {
    scratch.bytes = bytes;
    scratch.buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return scratch.buffer.toString("utf8", start, end);
}

export function encodeUtf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Writes `text` at `at`, where three bytes a UTF-16 unit must be free, and returns the end. */
export function writeUtf8(text: string, target: Uint8Array, at: number): number {
  if (text.length <= 32) {
    let i = 0;
    for (; i < text.length && text.charCodeAt(i) < 0x80; i++) target[at + i] = text.charCodeAt(i);
    if (i === text.length) return at + i;
  }
  return at + encoder.encodeInto(text, target.subarray(at)).written;
}

/** Copies a span to `at` and returns the end. A loop beats `set` on short spans, as it makes no view. */
export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): number {
  if (end - start > 48) target.set(source.subarray(start, end), at);
  else for (let from = start, to = at; from < end; ) target[to++] = source[from++];
  return at + end - start;
}

export function compareBytes(a: Uint8Array, aStart: number, aEnd: number, b: Uint8Array, bStart: number, bEnd: number) {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let i = 0; i < shared; i++) {
    const difference = a[aStart + i] - b[bStart + i];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

/** Orders strings by their UTF-8 bytes, as Spark does. JavaScript's `<` puts emoji before U+E000 to U+FFFF. */
export function compareText(a: string, b: string): number {
  const rank = (unit: number): number => (unit >= 0xd800 && unit <= 0xdfff ? unit + 0x2800 : unit);
  for (let i = 0; i < a.length && i < b.length; i++) {
    if (a[i] !== b[i]) return rank(a.charCodeAt(i)) - rank(b.charCodeAt(i));
  }
  return a.length - b.length;
}
