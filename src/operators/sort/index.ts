export { rangePartitioner } from "./range.js";
export { sort } from "./sort.js";
export { topRows } from "./top.js";
