import { fileSink, fileSource, textFormat } from "millrace/connector";
import { openCsv } from "./open.js";
import type { CsvReadOptions } from "./options.js";
import { csvWriter } from "./write.js";

export const source = fileSource(textFormat<CsvReadOptions>("csv", ["tsv", "txt", "tab", "psv"], openCsv));

export const sink = fileSink(csvWriter);
