import { MillraceError } from "../errors/error.js";
import { hold } from "../plan/held.js";
import type { Macro, Query } from "../plan/query.js";
import type { Term } from "../plan/term.js";
import type { UserFunction } from "../plan/user-code.js";
import type { Engine, EngineOptions } from "../runtime/engine.js";
import { createEngine } from "../runtime/local-engine.js";
import type { SqlContext } from "../sql/index.js";
import { fileQuery } from "./sources.js";

/** Things by name, in any letter case. */
export class Names<T> {
  private readonly entries = new Map<string, { readonly name: string; readonly thing: T }>();

  get(name: string): T | undefined {
    return this.entries.get(name.toLowerCase())?.thing;
  }
  set(name: string, thing: T): void {
    this.entries.set(name.toLowerCase(), { name, thing });
  }
  delete(name: string): boolean {
    return this.entries.delete(name.toLowerCase());
  }
  list(): string[] {
    return [...this.entries.values()].map((entry) => entry.name).sort();
  }
}

/** What a session shares with its DataFrames. */
export class Core {
  readonly options: EngineOptions;
  readonly views = new Names<Query>();
  readonly functions = new Names<UserFunction>();
  /** For each DataFrame that is cached, what frees it. */
  readonly cached = new Set<() => void>();
  private readonly ownEngine: Engine;
  private closing: Promise<void> | undefined;

  constructor(options: EngineOptions) {
    this.options = options;
    this.ownEngine = createEngine(options);
  }

  get engine(): Engine {
    if (!this.closing) return this.ownEngine;
    throw new MillraceError("SESSION_CLOSED", "The session is closed.", {
      hint: "Await every action before close(), or start another session.",
    });
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  close(): Promise<void> {
    this.closing ??= this.ownEngine.close();
    return this.closing;
  }

  sqlContext(parameter: (key: string | number) => Term | undefined = () => undefined): SqlContext {
    return {
      timeZone: this.options.timeZone,
      view: (name) => this.views.get(name),
      viewNames: () => this.views.list(),
      userFunction: (name) => this.functions.get(name),
      parameter,
      file: fileQuery,
    };
  }

  createView(name: string, query: Query, replace: boolean): void {
    if (!replace && this.views.get(name)) {
      throw new MillraceError("TEMP_TABLE_OR_VIEW_ALREADY_EXISTS", `The view ${JSON.stringify(name)} already exists.`, {
        hint: "Use createOrReplaceTempView, or CREATE OR REPLACE TEMP VIEW.",
      });
    }
    this.views.set(name, query);
  }
}

/** A step that is built once the schema of its input is known. */
export function macro(input: Query, build: Macro): Query {
  return { kind: "macro", input, macro: hold(build) };
}

/** The input of a macro that needs none. */
export const NO_INPUT: Query = { kind: "values", rows: [[]] };
