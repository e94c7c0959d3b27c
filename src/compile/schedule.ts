// Puts the work of some filters and projections in order, and cuts it into loops that V8 will still optimise.
import { type Attribute, columnIds, conjuncts, type Expression, mapArgs, substitute } from "../plan/expression.js";
import { declarationOf, traitsOf } from "./traits.js";

/** V8 leaves a function of more than 60 KB of bytecode to its interpreter, and is slow to optimise one near that. */
const MAX_WEIGHT = 150;

/** Computes a column, or without one drops the rows for which the expression is not true. */
export interface Task {
  readonly expression: Expression;
  readonly column?: Attribute;
}

/** A column is computed as late as it can be, so only for rows that have passed every filter that does not need it. */
export class Schedule {
  private readonly tasks: Task[] = [];
  private readonly pending = new Map<number, Task>();
  /** What each column of the last step stands for. */
  private scope: ReadonlyMap<number, Expression> = new Map();
  private lastId = 0;

  filter(condition: Expression): void {
    for (const conjunct of conjuncts(substitute(condition, this.scope))) {
      const expression = this.lighten(conjunct);
      this.require(columnIds(expression));
      this.tasks.push({ expression });
    }
  }

  project(expressions: readonly Expression[], output: readonly Attribute[]): void {
    this.scope = new Map(output.map(({ id }, i) => [id, this.leafFor(substitute(expressions[i], this.scope))]));
  }

  /** The loops, and the ids of the columns that then hold the results. */
  finish(results: readonly Expression[]): { loops: Task[][]; ids: number[] } {
    const ids = results.map((result) => {
      const expression = substitute(result, this.scope);
      return (expression.kind === "column" ? expression : this.define(expression)).id;
    });
    this.require(new Set(ids));
    return { loops: cut(this.tasks), ids };
  }

  private leafFor(expression: Expression): Expression {
    return expression.kind === "column" || expression.kind === "literal" ? expression : this.define(expression);
  }

  /** Our own ids count down from -1, so that they meet none of the plan's. */
  private define(whole: Expression): Attribute {
    const expression = this.lighten(whole);
    const column: Attribute = { kind: "column", id: --this.lastId, name: "", type: whole.type };
    this.pending.set(column.id, { expression, column });
    // A running id or a random number depends on how many rows it has seen, so it cannot wait for a later filter.
    if (traitsOf(expression).volatile) this.require(new Set([column.id]));
    return column;
  }

  /** Makes columns of the arguments of a call that is too large for one loop, if it evaluates them all anyway. */
  private lighten(expression: Expression): Expression {
    if (expression.kind !== "call" || traitsOf(expression).weight <= MAX_WEIGHT) return expression;
    if (declarationOf(expression).branch) return expression;
    return mapArgs(expression, (arg) => (arg.kind === "lambda" ? arg : this.leafFor(arg)));
  }

  /** Schedules the columns, and those that they need. The set grows while it is walked. */
  private require(ids: Set<number>): void {
    const needed: [number, Task][] = [];
    for (const id of ids) {
      const task = this.pending.get(id);
      if (!task) continue;
      this.pending.delete(id);
      needed.push([id, task]);
      columnIds(task.expression, ids);
    }
    for (const [, task] of needed.sort(([a], [b]) => b - a)) this.tasks.push(task);
  }
}

function cut(tasks: readonly Task[]): Task[][] {
  const loops: Task[][] = [];
  let room = 0;
  for (const task of tasks) {
    const weight = traitsOf(task.expression).weight + 1;
    if (weight > room) {
      loops.push([]);
      room = MAX_WEIGHT;
    }
    loops[loops.length - 1].push(task);
    room -= weight;
  }
  return loops;
}
