// Lays columns of strings out as the rows of a text COPY.
import { decodeUtf8, isNull, type Vector } from "millrace/connector";
import type { Rows } from "./binary-rows.js";
import { type Convert, holdsNul } from "./refusal.js";

const [TAB, NEWLINE, RETURN, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x5c];

/** The server would refuse a NUL too, but without naming the column. */
export const withoutNul: Convert = (vector, refuse) => {
  const { bytes, offsets, length } = vector;
  if (!Buffer.from(bytes.buffer, bytes.byteOffset + offsets[0], offsets[length] - offsets[0]).includes(0))
    return vector;
  for (let row = 0; row < length; row++) {
    const value = bytes.subarray(offsets[row], offsets[row + 1]);
    if (!isNull(vector, row) && value.includes(0)) refuse(row, holdsNul(decodeUtf8(value)));
  }
  return vector;
};

function writeEscaped(bytes: Uint8Array, start: number, end: number, out: Uint8Array, from: number): number {
  let at = from;
  for (let i = start; i < end; i++) {
    const byte = bytes[i];
    if (byte === BACKSLASH || (byte <= RETURN && (byte === TAB || byte === NEWLINE || byte === RETURN))) {
      out[at++] = BACKSLASH;
      out[at++] = byte === TAB ? 0x74 : byte === NEWLINE ? 0x6e : byte === RETURN ? 0x72 : byte;
    } else out[at++] = byte;
  }
  return at;
}

export function textRows(columns: readonly Vector[], length: number): Rows {
  const most = columns.reduce((sum, { offsets }) => sum + 2 * (offsets[length] - offsets[0]) + 3 * length, 0);
  const out = new Uint8Array(Buffer.allocUnsafeSlow(most).buffer);
  const ends = new Int32Array(length);
  let at = 0;
  for (let row = 0; row < length; row++) {
    for (const vector of columns) {
      if (isNull(vector, row)) {
        out[at++] = BACKSLASH;
        out[at++] = 0x4e;
      } else at = writeEscaped(vector.bytes, vector.offsets[row], vector.offsets[row + 1], out, at);
      out[at++] = TAB;
    }
    out[at - 1] = NEWLINE;
    ends[row] = at;
  }
  return { bytes: out.subarray(0, at), ends };
}
