export { openJdbcWrite } from "./jdbc/write.js";
export { source } from "./read/source.js";
export { sink } from "./write/sink.js";
