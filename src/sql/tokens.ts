import { MillraceError } from "../errors/error.js";

export interface Token {
  /** A `word` may be a keyword, and a `quoted` name never is. */
  readonly kind: "word" | "quoted" | "number" | "string" | "symbol" | "end";
  /** Without quotes and escapes. */
  readonly text: string;
  /** What the grammar matches: a word in upper case, or a symbol. Other tokens have none. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

/** An error that shows the line of the SQL text, with a mark under the place. */
export function faultAt(sql: string, offset: number, code: string, reason: string, hint?: string): MillraceError {
  const before = sql.slice(0, offset).split("\n");
  const column = before[before.length - 1].length;
  const from = Math.max(column - 60, 0);
  const [line] = sql.slice(offset - column + from, offset + 40).split(/\r?\n/, 1);
  const picture = `  ${line.replaceAll("\t", " ")}\n  ${" ".repeat(column - from)}^`;
  const message = `${reason}, at line ${before.length}, column ${column + 1}:\n${picture}`;
  return new MillraceError(code, message, { hint, line: before.length });
}

const BLANK = /(?:\s+|--[^\r\n]*)*/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?:bd|[ysldf])?(?![\p{L}\p{N}_])/iuy;
const WORD = /[\p{L}\p{N}_][\p{L}\p{N}\p{M}_]*/uy;
const SYMBOL = /<=>|>>>|<<|>>|<=|>=|<>|!=|==|!<|!>|\|\||\|>|::|->|=>|[-+*/%&|^~!=<>()[\],.;:?]/y;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U(000[\da-fA-F]{5}|0010[\da-fA-F]{4})|([01][0-7]{2})|([\s\S]))/g;
const ESCAPED: Readonly<Record<string, string>> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  // These two keep their backslash, for LIKE.
  "%": "\\%",
  _: "\\_",
};

export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  for (let at = skipBlanks(sql, 0); at < sql.length; at = skipBlanks(sql, tokens[tokens.length - 1].end)) {
    tokens.push(tokenAt(sql, at));
  }
  tokens.push({ kind: "end", text: "", key: "", start: sql.length, end: sql.length });
  return tokens;
}

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

/** Block comments nest. Hints are written as comments, and change no result. */
function skipBlanks(sql: string, from: number): number {
  let at = from + (matchAt(BLANK, sql, from)?.length ?? 0);
  while (sql.startsWith("/*", at)) {
    const marks = /\/\*|\*\//g;
    marks.lastIndex = at + 2;
    for (let depth = 1; depth > 0; ) {
      const mark = marks.exec(sql);
      if (!mark) throw faultAt(sql, at, "UNCLOSED_BRACKETED_COMMENT", "A comment is never closed", "End it with */.");
      depth += mark[0] === "/*" ? 1 : -1;
    }
    at = marks.lastIndex + (matchAt(BLANK, sql, marks.lastIndex)?.length ?? 0);
  }
  return at;
}

function tokenAt(sql: string, start: number): Token {
  const raw = /[rR]/.test(sql[start]) && /['"]/.test(sql[start + 1] ?? "");
  if (raw || /['"`]/.test(sql[start])) return quotedAt(sql, start, raw);
  const number = matchAt(NUMBER, sql, start);
  if (number) return { kind: "number", text: number, key: "", start, end: start + number.length };
  const word = matchAt(WORD, sql, start);
  const text = word ?? matchAt(SYMBOL, sql, start);
  if (!text) throw faultAt(sql, start, "PARSE_SYNTAX_ERROR", `${JSON.stringify(sql[start])} has no meaning in SQL`);
  return { kind: word ? "word" : "symbol", text, key: text.toUpperCase(), start, end: start + text.length };
}

function quotedAt(sql: string, start: number, raw: boolean): Token {
  const open = raw ? start + 1 : start;
  const mark = sql[open];
  const escapes = !raw && mark !== "`";
  const pieces: string[] = [];
  for (let at = open + 1, from = at; at < sql.length; at++) {
    if (escapes && sql[at] === "\\") at++;
    else if (sql[at] === mark) {
      pieces.push(escapes ? unescaped(sql.slice(from, at)) : sql.slice(from, at));
      if (raw || sql[at + 1] !== mark) {
        return { kind: mark === "`" ? "quoted" : "string", text: pieces.join(mark), key: "", start, end: at + 1 };
      }
      from = ++at + 1;
    }
  }
  throw faultAt(sql, open, "PARSE_SYNTAX_ERROR", "A quote is never closed", `End it with ${mark}.`);
}

function unescaped(text: string): string {
  return text.replace(ESCAPE, (_, unit?: string, point?: string, octal?: string, other = "") => {
    const digits = unit ?? point ?? octal;
    return digits ? String.fromCodePoint(Number.parseInt(digits, octal ? 8 : 16)) : (ESCAPED[other] ?? other);
  });
}
