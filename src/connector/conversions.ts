// Values as text, casts and time zones, as the engine does them.
export { compileDatePattern } from "../columns/date-pattern.js";
export { jsonWriter } from "../columns/json-text.js";
export { parseSchema } from "../columns/type-text.js";
export { type Zone, zoneOf } from "../columns/zone.js";
export { type Converter, converter } from "../functions/core/cast.js";
