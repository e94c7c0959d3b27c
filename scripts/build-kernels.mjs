// Compiles assembly/ to WebAssembly, and writes it as a module that bundlers and test runners can import.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const flags = ["-O3", "--noAssert", "--runtime", "stub", "--enable", "simd", "--initialMemory", "2"];

async function compile() {
  const { default: compiler } = await import("assemblyscript/asc");
  let binary;
  const { error, stderr } = await compiler.main(["assembly/index.ts", "--baseDir", root, "-o", "out.wasm", ...flags], {
    writeFile(_name, contents) {
      binary = contents;
    },
  });
  if (error) throw new Error(`assembly/ does not compile.\n${stderr}`);
  return binary;
}

/** Another build may be reading the file. */
function replace(path, contents) {
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

// Compiling takes seconds, so the result is kept under a hash of all that it depends on.
const sources = readdirSync(join(root, "assembly")).map((name) => join("assembly", name));
const hash = createHash("sha256").update(flags.join(" "));
for (const path of [...sources, "node_modules/assemblyscript/package.json"]) hash.update(readFileSync(join(root, path)));
const cache = join(root, "node_modules/.cache/millrace");
const cached = join(cache, `kernels-${hash.digest("hex").slice(0, 16)}.wasm`);
mkdirSync(cache, { recursive: true });
if (!existsSync(cached)) replace(cached, await compile());

const target = join(root, "src/connector/text/kernels.generated.ts");
const text = `// Written by scripts/build-kernels.mjs.\nexport const kernelsBase64: string = "${readFileSync(cached, "base64")}";\n`;
if (!existsSync(target) || readFileSync(target, "utf8") !== text) replace(target, text);
