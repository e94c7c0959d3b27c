// Reading runs of bytes and varints.

/** The bytes are not Parquet. Whoever knows the file turns this into a MillraceError. */
export class Damage extends Error {}

/** The bytes end too soon, which is no damage when more of the file can be read. */
export class Shortage extends Damage {}

export function damaged(reason: string): never {
  throw new Damage(reason);
}

export function viewOf({ buffer, byteOffset, byteLength }: ArrayBufferView): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

export class ByteReader {
  at = 0;

  constructor(readonly bytes: Uint8Array) {}

  byte(): number {
    if (this.at >= this.bytes.length) throw new Shortage("it ends in the middle of a value");
    return this.bytes[this.at++];
  }

  take(count: number): Uint8Array {
    if (!(count >= 0 && count <= this.bytes.length - this.at)) throw new Shortage("it ends in the middle of a value");
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }

  /** A run of bytes after its length in four. */
  takeSized(): Uint8Array {
    return this.take(viewOf(this.take(4)).getUint32(0, true));
  }

  rest(): Uint8Array {
    return this.bytes.subarray(this.at);
  }

  /** Exact up to 2^53. */
  varint(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return damaged("a number never ends");
  }

  zigzag(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
