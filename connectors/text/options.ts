import type { FileReadOptions, FileWriteOptions, TextFileOptions } from "millrace/connector";

export interface TextReadOptions extends TextFileOptions, FileReadOptions {}

export interface TextWriteOptions extends FileWriteOptions {
  /** The default is a line feed. */
  readonly lineSep?: "\n" | "\r\n";
  readonly compression?: "none" | "gzip";
}
