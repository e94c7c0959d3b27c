// Values as text, and casts, as the engine does them.
export { jsonWriter } from "../columns/json-text.js";
export { type Converter, converter } from "../functions/core/cast.js";
