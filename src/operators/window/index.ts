export { sessionWindow } from "./session.js";
export { window } from "./window.js";
