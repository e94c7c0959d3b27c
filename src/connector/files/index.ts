// Reading and writing files, whatever their format.
export { type InputFile, readBlocks, readInto, readRange } from "./file.js";
export type * from "./format.js";
export type * from "./options.js";
export { fileSource } from "./source.js";
export { spool } from "./spool.js";
