// The paths of get_json_object.
import { type Json, printJson } from "./json-tree.js";

const EVERY = Symbol("every element");

/** A key, an index, or `[*]`. */
type Step = string | number | typeof EVERY;

/** How matches are written: a string without its quotes, as JSON, or with arrays spread out, as under `[*][*]`. */
type Style = "raw" | "json" | "spread";

/** `undefined` when the text is no path. */
export function parsePath(path: string): Step[] | undefined {
  const matches = [...path.slice(1).matchAll(/\[(\d+)\]|\[\*\]|\['([^']+)'\]|\.([^.[]+)/gy)];
  if (`$${matches.map(([text]) => text).join("")}` !== path) return undefined;
  return matches.map(([, index, quotedKey, key]) => (index ? Number(index) : (quotedKey ?? key ?? EVERY)));
}

export function textAtPath(json: Json, path: readonly Step[]): string | null {
  return select(json, path, "raw")[0] ?? null;
}

function select(json: Json, path: readonly Step[], style: Style): string[] {
  if (path.length === 0) {
    if (json.kind === "array" && style === "spread") return json.items.flatMap((item) => select(item, path, style));
    return [json.kind === "string" && style === "raw" ? json.text : printJson(json)];
  }
  const [step, ...rest] = path;
  if (typeof step === "string") {
    const member = json.kind === "object" && json.members.find(([key, value]) => key === step && value.kind !== "null");
    return member ? select(member[1], rest, style) : [];
  }
  if (json.kind !== "array") return [];
  if (step === EVERY) return selectEvery(json.items, rest, style);
  return step < json.items.length ? select(json.items[step], rest, rest[0] === EVERY ? "json" : style) : [];
}

/** The outermost `[*]` gives a lone match bare, and several as an array. */
function selectEvery(items: readonly Json[], rest: readonly Step[], style: Style): string[] {
  const twice = rest[0] === EVERY;
  const inner = twice || style === "spread" ? "spread" : "json";
  const found = items.flatMap((item) => select(item, twice ? rest.slice(1) : rest, inner));
  return found.length === 0 || (found.length === 1 && !twice && style !== "json") ? found : [`[${found.join()}]`];
}
