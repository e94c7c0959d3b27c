export { finalAggregate } from "./final.js";
export { partialAggregateInPlace } from "./in-place.js";
export { copiesItsInput, partialAggregate } from "./partial.js";
