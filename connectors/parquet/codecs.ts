// The compression of pages. The larger codecs are loaded on first use.

import { MillraceError } from "millrace/connector";
import type { Arena } from "millrace/connector/columns";
import { loadZstd, lz4Block } from "millrace/connector/files";
import { damaged, viewOf } from "./bytes.js";
import { snappyCompress, snappyDecompress } from "./kernels.js";
import { CODEC } from "./metadata.js";

/** `size` is what the result should have. A codec may take its room from `arena`. */
export type Decompress = (bytes: Uint8Array, size: number, arena?: Arena) => Uint8Array;
export type Compress = (bytes: Uint8Array) => Uint8Array;

export async function decompressor(codec: number): Promise<Decompress> {
  const decompress = await uncheckedDecompressor(codec);
  return (bytes, size, arena) => {
    // Some writers leave an empty page uncompressed.
    const plain = size === 0 ? new Uint8Array(0) : decompress(bytes, size, arena);
    if (plain.length !== size && codec !== CODEC.none) damaged("a page has another size than its header says");
    return new Uint8Array(plain.buffer, plain.byteOffset, plain.length);
  };
}

async function uncheckedDecompressor(codec: number): Promise<Decompress> {
  if (codec === CODEC.none) return (bytes) => bytes;
  if (codec === CODEC.snappy) return snappyDecompress;
  if (codec === CODEC.zstd) return (await loadZstd()).decompress;
  if (codec === CODEC.gzip || codec === CODEC.brotli) {
    const { gunzipSync, brotliDecompressSync } = await import("node:zlib");
    const inflate = codec === CODEC.gzip ? gunzipSync : brotliDecompressSync;
    return (bytes, size) => inflate(bytes, { maxOutputLength: size, chunkSize: size + 64 });
  }
  if (codec === CODEC.lz4 || codec === CODEC.lz4Hadoop) {
    return (bytes, size) => {
      const plain = new Uint8Array(size);
      let done = 0;
      const blocks = (codec === CODEC.lz4Hadoop && hadoopBlocks(bytes, size)) || [bytes];
      for (const block of blocks) done = lz4Block(block, plain, done);
      return done === size ? plain : damaged("a page is not valid LZ4");
    };
  }
  throw new MillraceError(
    "UNSUPPORTED_PARQUET",
    `its compression, ${codec === CODEC.lzo ? "LZO" : codec}, is not supported.`,
    {
      hint: "Write it again with Snappy, zstd, gzip, Brotli or LZ4.",
    },
  );
}

/** Hadoop puts two sizes before each block. Other writers used the same codec number for a bare block. */
function hadoopBlocks(bytes: Uint8Array, size: number): Uint8Array[] | undefined {
  const view = viewOf(bytes);
  const blocks = [];
  let [at, total] = [0, 0];
  while (at + 8 <= bytes.length) {
    const end = at + 8 + view.getUint32(at + 4);
    total += view.getUint32(at);
    blocks.push(bytes.subarray(at + 8, end));
    at = end;
  }
  return at === bytes.length && total === size ? blocks : undefined;
}

export async function compressor(codec: number): Promise<Compress> {
  if (codec === CODEC.none) return (bytes) => bytes;
  if (codec === CODEC.snappy) return snappyCompress;
  if (codec === CODEC.zstd) return (await loadZstd()).compress;
  const { gzipSync, brotliCompressSync, constants } = await import("node:zlib");
  if (codec === CODEC.gzip) return (bytes) => gzipSync(bytes);
  // Brotli's own default is a hundred times slower.
  return (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } });
}
