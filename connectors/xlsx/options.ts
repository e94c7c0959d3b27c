import type { GridOptions } from "../csv/options.js";

export interface XlsxReadOptions extends GridOptions {
  /** A sheet's name, or its number from 1. The default is the first. */
  readonly sheet?: string | number;
  /** The most bytes that a workbook may have, since it is read whole. The default is 50 MiB. */
  readonly maxWorkbookSize?: number;
}
