// Runs JavaScript as a console does: with top-level await and import, and with names that outlive their statement.
import { join } from "node:path";
import { constants, Script } from "node:vm";
import {
  type ImportDeclaration,
  type ModuleDeclaration,
  type Pattern,
  type Program,
  parse,
  type Statement,
} from "acorn";
import { messageOf } from "../../errors/error.js";

/** The shell's variables. They are no globals, since a `window` there would make libraries take Node for a browser. */
export type Variables = Record<string, unknown>;

function programOf(text: string): Program {
  return parse(text, { ecmaVersion: "latest", allowAwaitOutsideFunction: true, allowImportExportEverywhere: true });
}

/** Whether more lines could make it right. */
export function isUnfinished(text: string): boolean {
  try {
    programOf(asExpression(text));
    return false;
  } catch (error) {
    return (error as { pos?: number }).pos === text.length || /^Unterminated (template|comment)/.test(messageOf(error));
  }
}

/** `{ a: 1 }` is meant as an object, not as a block. */
function asExpression(text: string): string {
  if (!/^\s*\{[\s\S]*\}\s*$/.test(text)) return text;
  try {
    programOf(`(${text})`);
    return `(${text})`;
  } catch {
    return text;
  }
}

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ArrayPattern":
      return pattern.elements.flatMap(namesIn);
    case "ObjectPattern":
      return pattern.properties.flatMap((part) => namesIn(part.type === "Property" ? part.value : part));
    case "AssignmentPattern":
      return namesIn(pattern.left);
    case "RestElement":
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

interface Rewritten {
  readonly code: string;
  readonly declares?: readonly string[];
}

function rewrittenImport({ source, specifiers }: ImportDeclaration): Rewritten {
  const module = `(await import(${JSON.stringify(source.value)}))`;
  const assignments = specifiers.map((one) => {
    if (one.type === "ImportNamespaceSpecifier") return `${one.local.name} = ${module}`;
    if (one.type === "ImportDefaultSpecifier") return `${one.local.name} = ${module}.default`;
    const name = one.imported.type === "Identifier" ? one.imported.name : one.imported.value;
    return `${one.local.name} = ${module}[${JSON.stringify(name)}]`;
  });
  return { code: [module, ...assignments].join(", "), declares: specifiers.map(({ local }) => local.name) };
}

/** A declaration becomes an assignment to the shell's variable, so it may also be made again. */
function rewritten(statement: Statement | ModuleDeclaration, text: string, isLast: boolean): Rewritten {
  const source = ({ start, end }: { start: number; end: number }): string => text.slice(start, end);
  switch (statement.type) {
    case "VariableDeclaration":
      return {
        code: `(${statement.declarations.map((one) => `${source(one)}${one.init ? "" : " = undefined"}`).join(", ")})`,
        declares: statement.declarations.flatMap(({ id }) => namesIn(id)),
      };
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return { code: `${statement.id.name} = ${source(statement)}`, declares: [statement.id.name] };
    case "ImportDeclaration":
      return rewrittenImport(statement);
    case "ExpressionStatement":
      return { code: `${isLast ? "return " : ""}(${source(statement.expression)})` };
    default:
      return { code: source(statement) };
  }
}

/** Node calls the way in which `evaluate` imports experimental, which its user can do nothing about. */
export function quietenLoaderWarning(): void {
  const listeners = process.listeners("warning");
  process.removeAllListeners("warning").on("warning", (warning) => {
    if (!warning.message.includes("USE_MAIN_CONTEXT_DEFAULT_LOADER"))
      for (const listener of listeners) listener(warning);
  });
}

/** Gives the last expression's value, awaited. Until its first await, SIGINT stops even an endless loop. */
export function evaluate(typed: string, variables: Variables): Promise<unknown> {
  const text = asExpression(typed);
  const { body } = programOf(text);
  const hoisted = (statement: Statement | ModuleDeclaration): number =>
    Number(statement.type === "FunctionDeclaration");
  const parts = body
    .toSorted((a, b) => hoisted(b) - hoisted(a))
    .map((one) => rewritten(one, text, one === body.at(-1)));
  for (const name of parts.flatMap(({ declares = [] }) => declares)) variables[name] ??= undefined;
  const key = "millrace.shell";
  Object.assign(globalThis, { [Symbol.for(key)]: variables });
  const code = `with (globalThis[Symbol.for("${key}")]) (async () => {${parts.map((part) => part.code).join(";\n")}\n})()`;
  const script = new Script(code, {
    // Imports are found from the working folder.
    filename: join(process.cwd(), "[shell]"),
    importModuleDynamically: constants?.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
  return script.runInThisContext({ breakOnSigint: true, displayErrors: false });
}
