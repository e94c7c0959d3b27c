// Writes the files that follow from the function registry. A test fails when they are stale.
import { writeFileSync } from "node:fs";
import { generatedFiles } from "./functions/files.js";

for (const [path, text] of generatedFiles()) writeFileSync(path, text);
