import { filter, fromEvent, map, type Observable, takeUntil, tap } from "rxjs";
import { type Gate, type Pace, paceAbove } from "../../backpressure/gate.js";
import { iterate } from "../../backpressure/iterate.js";
import { type Many, pulled } from "../../backpressure/paced.js";
import { giveWay } from "../../backpressure/turns.js";
import { HEAP } from "../../columns/arena.js";
import type { Chunk } from "../../columns/chunk.js";
import { lasting } from "../../columns/take.js";
import type { MemoryBudget } from "../../memory/budget.js";
import type { Operator } from "../../operators/context.js";
import { blame } from "../job/blame.js";
import { loadSource } from "../job/modules.js";
import { StageContext } from "./context.js";
import { openEnding } from "./ending.js";
import { openInput } from "./input.js";
import { borrowers } from "./lending.js";
import type { Output, Pipeline, StageSpec, Tally } from "./spec.js";
import { operatorOf } from "./step.js";

/** One partition, or without `split` the end of a thread's share, when its collector and encoder give what they hold. */
export interface Task {
  readonly partition: number;
  readonly split?: { readonly value: unknown };
}

/** Hands an output on. While its promise is pending, the task waits. */
export type Emit = (output: Output) => Promise<void> | undefined;

type Work = (task: Task) => Many<Output>;

/** One thread's share of a stage. It runs its tasks one after another, the same way in a worker and outside one. */
export class StageRunner {
  private readonly spec: StageSpec;
  private readonly stopping = new AbortController();
  private readonly context: StageContext;
  private work: Work | undefined;
  private last: Promise<unknown> = Promise.resolve();

  constructor(spec: StageSpec, budget: MemoryBudget) {
    this.spec = spec;
    this.context = new StageContext(spec, budget, this.stopping.signal);
  }

  /** Once a task has failed, so do all after it. One that `close` cuts short still gives its counts and notes. */
  run(task: Task, emit: Emit): Promise<Tally> {
    const tally = this.last.then(() => this.runNow(task, emit));
    this.last = tally;
    return tally;
  }

  /** Stops the task under way, and frees what the share holds. The caller must first let go of a waiting `emit`. */
  async close(): Promise<void> {
    this.stopping.abort();
    await this.last.catch(() => {});
    await this.context.scope.end();
  }

  private async runNow(task: Task, emit: Emit): Promise<Tally> {
    const { context, spec } = this;
    const { meter, signal } = context;
    await giveWay();
    signal.throwIfAborted();
    const start = Date.now();
    meter.resume();
    this.work ??= await (spec.work.kind === "inspect"
      ? inspecting(spec.work.module, context)
      : piping(spec.work, context));
    try {
      for await (const output of this.work(task)) {
        meter.charge();
        await emit(output);
        meter.resume();
        signal.throwIfAborted();
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    meter.charge();
    return { ...meter.take(), memory: context.budget.used, start, end: Date.now() };
  }
}

async function inspecting(module: string, context: StageContext): Promise<Work> {
  const source = await loadSource(module);
  const given = context.forConnector(undefined);
  return async function* ({ split }) {
    if (split) yield { kind: "part", part: await source.inspect?.(split.value, given) };
  };
}

async function piping({ input, steps, ending, code }: Pipeline, context: StageContext): Promise<Work> {
  const { meter, signal } = context;
  await Promise.all(code.map((piece) => context.load(piece)));
  const borrows = borrowers(steps, ending);
  const arenas = borrows.map((lends) => (lends ? context.arena() : HEAP));
  const read = await openInput(input, context, arenas[0]);
  const operators = steps.map((step, i): Operator => {
    const operator = operatorOf(step, context, arenas[i + 1]);
    if (!borrows[i] || borrows[i + 1]) return operator;
    return (pace, partition) => (chunks) => chunks.pipe(operator(pace, partition), map(lasting));
  });
  const writer = await openEnding(ending, context);
  const nodes = [
    input.node,
    ...steps.map((step) => step.node),
    ending.kind === "shuffle" ? ending.collecting?.node : undefined,
  ];

  async function* timedRead(split: unknown): AsyncGenerator<Chunk> {
    for await (const chunk of read(split)) {
      yield chunk;
      meter.charge();
    }
  }
  const measured = (chunks: Observable<Chunk>, at: number): Observable<Chunk> =>
    chunks.pipe(
      tap({ next: (chunk) => meter.gave(nodes[at], chunk, nodes[at + 1]), error: (error) => blame(error, nodes[at]) }),
      filter((chunk) => chunk.length > 0),
    );
  function pipeline(split: unknown, partition: number, gate: Gate): Observable<Chunk> {
    const paces: Pace[] = [];
    for (const _ of operators) paces.unshift(paceAbove(paces[0]?.above ?? gate));
    const source = pulled(() => timedRead(split), paces[0]?.above ?? gate);
    return operators
      .reduce((chunks, operator, i) => measured(chunks.pipe(operator(paces[i], partition)), i + 1), measured(source, 0))
      .pipe(takeUntil(fromEvent(signal, "abort")));
  }

  async function* run({ partition, split }: Task): AsyncGenerator<Output> {
    signal.throwIfAborted();
    if (split) {
      for await (const chunk of iterate((gate) => pipeline(split.value, partition, gate))) {
        yield* writer.write(chunk, partition);
        yield* context.takeRejections();
      }
      signal.throwIfAborted();
    }
    yield* (split ? writer.endPartition?.(partition) : writer.close?.()) ?? [];
    yield* context.takeRejections();
  }

  return async function* (task) {
    try {
      yield* run(task);
    } catch (error) {
      throw blame(error, ending.kind === "sink" ? "sink" : nodes.at(-1));
    }
  };
}
