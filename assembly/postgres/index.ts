// Lays columns out as the rows of a binary COPY. The caller lays out the memory from `freeMemory()` on, and leaves 16
// spare bytes after each buffer: text is copied by whole vectors.

// The numbers in `FORMS` of connectors/postgres/encode/binary-rows.ts.
const BYTES = 0;
const INT64 = 1;
const INT32 = 2;
const INT16 = 3;
const FLOAT32 = 4;

/** A column is four words: its form, and the addresses of its bitmap (or 0), its values or offsets, and its bytes. */
const COLUMN: usize = 16;

export function freeMemory(): usize {
  return (__heap_base + 15) & ~15;
}

function swapped(word: u32): u32 {
  return rotl<u32>(word & 0xff00ff00, 8) | rotr<u32>(word & 0x00ff00ff, 8);
}

/**
 * Notes where each row ends, and gives the size of them all. Invariant: the output is written strictly forwards, so
 * whatever a store puts past the end of its field, the next field overwrites.
 */
export function writeRows(columns: usize, count: usize, rows: usize, counted: bool, ends: usize, out: usize): usize {
  const last = columns + count * COLUMN;
  const fieldCount = swapped((<u32>count) << 16);
  let at = out;
  for (let row: usize = 0; row < rows; row++) {
    store<u32>(at, fieldCount);
    at += counted ? 2 : 0;
    for (let column = columns; column < last; column += COLUMN) {
      const form = load<i32>(column);
      const validity = load<usize>(column, 4);
      const values = load<usize>(column, 8);
      if (validity !== 0 && (load<u8>(validity + (row >> 3)) & (1 << (<u8>(row & 7)))) === 0) {
        store<i32>(at, -1);
        at += 4;
      } else if (form === BYTES) {
        const start = load<usize>(values + (row << 2));
        const size = load<usize>(values + (row << 2), 4) - start;
        const from = load<usize>(column, 12) + start;
        store<u32>(at, inline.always(swapped(size)));
        v128.store(at, v128.load(from), 4);
        for (let i: usize = 16; i < size; i += 16) v128.store(at + i, v128.load(from + i), 4);
        at += 4 + size;
      } else if (form === INT64) {
        store<u32>(at, 8 << 24);
        store<u32>(at, inline.always(swapped(load<u32>(values + (row << 3), 4))), 4);
        store<u32>(at, inline.always(swapped(load<u32>(values + (row << 3)))), 8);
        at += 12;
      } else {
        const size: u32 = form === INT32 || form === FLOAT32 ? 4 : form === INT16 ? 2 : 1;
        const word =
          form === FLOAT32 ? reinterpret<u32>(<f32>load<f64>(values + (row << 3))) : load<u32>(values + (row << 2));
        store<u32>(at, size << 24);
        store<u32>(at, inline.always(swapped(word << (32 - (size << 3)))), 4);
        at += 4 + size;
      }
    }
    store<usize>(ends + (row << 2), at - out);
  }
  return at - out;
}
