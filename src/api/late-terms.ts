// `expr` and `callUDF` know no session. They leave a mark, which the DataFrame that is given the column replaces.
import { types } from "../columns/types.js";
import type { CallTerm, SortTerm, Term } from "../plan/term.js";
import { parseTerm, type SqlContext } from "../sql/index.js";

const SQL_TEXT = "<sql>";
const BY_NAME = "<named>";

const marked = (mark: string, text: string, args: readonly Term[]): Term => ({
  kind: "call",
  name: mark,
  args: [{ kind: "literal", type: types.string, value: text }, ...args],
});

export function sqlTerm(text: string): Term {
  return marked(SQL_TEXT, text, []);
}

export function namedCallTerm(name: string, args: readonly Term[]): Term {
  return marked(BY_NAME, name, args);
}

export function bindLate(term: Term, context: SqlContext): Term {
  switch (term.kind) {
    case "call":
      return replaceMark(bindParts(term, context), context);
    case "alias": {
      const input = bindLate(term.input, context);
      return { ...term, input: input.kind === "alias" ? input.input : input };
    }
    case "cast":
      return { ...term, input: bindLate(term.input, context) };
    case "extract":
      return { ...term, input: bindLate(term.input, context), key: bindLate(term.key, context) };
    case "lambda":
      return { ...term, body: bindLate(term.body, context) };
    default:
      return term;
  }
}

function bindParts(call: CallTerm, context: SqlContext): CallTerm {
  const bind = (term: Term): Term => bindLate(term, context);
  const bindKey = (key: SortTerm): SortTerm => ({ ...key, term: bind(key.term) });
  const { over } = call;
  const bound = { ...call, args: call.args.map(bind) };
  if (!over) return bound;
  return { ...bound, over: { ...over, partitionBy: over.partitionBy.map(bind), orderBy: over.orderBy.map(bindKey) } };
}

function replaceMark(call: CallTerm, context: SqlContext): Term {
  const [first, ...args] = call.args;
  if ((call.name !== SQL_TEXT && call.name !== BY_NAME) || first.kind !== "literal") return call;
  const text = first.value as string;
  if (call.name === BY_NAME) return { ...call, name: text, args, user: context.userFunction(text) };
  const term = parseTerm(text, context);
  return call.over && term.kind === "call" ? { ...term, over: call.over } : term;
}
