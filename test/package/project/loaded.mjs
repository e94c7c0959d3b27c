// Prints the files that a small job loads.
import { Session } from "node:inspector";

const inspector = new Session();
const urls = [];
inspector.connect();
inspector.on("Debugger.scriptParsed", ({ params }) => urls.push(params.url));
inspector.post("Debugger.enable");
const { session } = await import("millrace");
await session().read.csv("authors.csv").collect();
console.log(JSON.stringify(urls.filter((url) => url.includes("node_modules"))));
