/** The text of one generated loop as it grows, with the constants that it will be handed. */
export class Source {
  readonly constants: unknown[] = [];
  /** Statements that run once for each chunk. */
  readonly prologue: string[] = [];
  /** Statements that run for each row. */
  readonly body: string[] = [];
  private readonly hoisted = new Map<unknown, string>();
  private readonly scopes: Map<unknown, unknown>[] = [new Map()];
  private names = 0;

  name(prefix: string): string {
    return `${prefix}${this.names++}`;
  }

  constant(thing: unknown): string {
    // Converted once, a number is not checked again for each row.
    const conversion = typeof thing !== "number" ? "" : Object.is(thing, thing | 0) ? " | 0" : " * 1";
    const add = (): string => this.hoist(`constants[${this.constants.push(thing) - 1}]${conversion}`, "k");
    if (typeof thing !== "function") return add();
    const name = this.hoisted.get(thing) ?? add();
    this.hoisted.set(thing, name);
    return name;
  }

  /** A variable that is set to `expression` before the first row. */
  hoist(expression: string, prefix = "c"): string {
    let name = this.hoisted.get(expression);
    if (name === undefined) {
      name = this.name(prefix);
      this.hoisted.set(expression, name);
      this.prologue.push(`const ${name} = ${expression};`);
    }
    return name;
  }

  call(target: unknown, args: readonly string[]): string {
    return `${this.constant(target)}(${args.join(", ")})`;
  }

  local(expression: string): string {
    const name = this.name("v");
    this.line(`let ${name} = ${expression};`);
    return name;
  }

  line(statement: string): void {
    this.body.push(this.indent() + statement);
  }

  /** Keeps a place for a statement that is known only later. */
  reserveLine(): (statement: string) => void {
    const [at, indent] = [this.body.push("") - 1, this.indent()];
    return (statement) => {
      this.body[at] = indent + statement;
    };
  }

  nest(opening: string, body: () => void, closing = "}"): void {
    this.line(opening);
    this.scopes.push(new Map());
    body();
    this.scopes.pop();
    this.line(closing);
  }

  /** What `write` gave for this key before, if the variables that it made are still in scope. */
  once<T>(key: unknown, write: () => T): T {
    const scope = this.scopes.findLast((candidate) => candidate.has(key));
    if (scope) return scope.get(key) as T;
    const written = write();
    this.scopes[this.scopes.length - 1].set(key, written);
    return written;
  }

  private indent(): string {
    return "  ".repeat(Math.min(this.scopes.length - 1, 12));
  }
}
