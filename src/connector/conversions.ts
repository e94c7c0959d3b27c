// Values as text, and casts, as the engine does them.
export { jsonWriter } from "../columns/json-text.js";
export { converter } from "../functions/core/cast.js";
