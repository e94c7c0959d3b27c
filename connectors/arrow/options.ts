import type { FileReadOptions, FileWriteOptions } from "millrace/connector";

export type ArrowReadOptions = FileReadOptions;

export interface ArrowWriteOptions extends FileWriteOptions {
  /** The default is `none`, which every reader takes and which can be mapped into memory. */
  readonly compression?: "none" | "uncompressed" | "zstd";
}
