// Reading and writing files, whatever their format.
export { type Bounds, columnsOf, mayMatch } from "./bounds.js";
export { type InputFile, readBlocks, readInto, readRange } from "./file.js";
export type * from "./format.js";
export { mapFiles } from "./locate.js";
export type * from "./options.js";
export { fileSink } from "./sink.js";
export { fileSource } from "./source.js";
export { spool } from "./spool.js";
