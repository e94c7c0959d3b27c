export { finalAggregate } from "./final.js";
export { partialAggregate } from "./partial.js";
