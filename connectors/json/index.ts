import { fileSource, textFormat } from "millrace/connector";
import { openJson } from "./open.js";
import type { JsonReadOptions } from "./options.js";

export const source = fileSource(textFormat<JsonReadOptions>("json", ["jsonl", "ndjson"], openJson));
