export { hashRows } from "./hash-rows.js";
export { KeyTable } from "./key-table.js";
