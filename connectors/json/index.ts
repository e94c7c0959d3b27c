import { fileSink, fileSource, textFormat } from "millrace/connector";
import { openJson } from "./open.js";
import type { JsonReadOptions } from "./options.js";
import { jsonLinesWriter } from "./write.js";

export const source = fileSource(textFormat<JsonReadOptions>("json", ["jsonl", "ndjson"], openJson));

export const sink = fileSink(jsonLinesWriter);
