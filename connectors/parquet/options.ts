import type { FileReadOptions, FileWriteOptions } from "millrace/connector";

export type ParquetReadOptions = FileReadOptions;

export interface ParquetWriteOptions extends FileWriteOptions {
  /** The default is `snappy`. */
  readonly compression?: "snappy" | "zstd" | "gzip" | "brotli" | "none" | "uncompressed";
}
