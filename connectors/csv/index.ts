import { fileSource, textFormat } from "millrace/connector";
import { openCsv } from "./open.js";
import type { CsvReadOptions } from "./options.js";

export const source = fileSource(textFormat<CsvReadOptions>("csv", ["tsv", "txt", "tab", "psv"], openCsv));
