import { Worker } from "node:worker_threads";
import { codeOf, MillraceError, messageOf } from "../../errors/error.js";
import { builtFile } from "../../files/built.js";
import type { StageSpec, Tally } from "../stage/spec.js";
import type { Deliver, Lane } from "./lane.js";
import { type FromWorker, receiveError, receiveOutput, type ToWorker, transferable } from "./protocol.js";
import { withV8Flags } from "./v8-flags.js";

/** A worker that has not closed a lane after this long is stuck in a user's function, and is ended. */
const CLOSE_MILLISECONDS = 10_000;

/** Left alone, V8's space for new objects grows to 48 MB as a job goes on. Rows are in buffers, and gain nothing by that. */
const YOUNG_MEGABYTES = 12;

/** The program's own flags, such as --input-type or a loader, are not meant for our entry. The profiler's are. */
function isForProfiler(word: string, at: number, words: readonly string[]): boolean {
  return /^--cpu[-_]prof/.test(word) || /^--cpu[-_]prof[-_](dir|name|interval)$/.test(words[at - 1] ?? "");
}

interface Pending {
  readonly deliver: Deliver;
  readonly resolve: (tally: Tally) => void;
  readonly reject: (error: unknown) => void;
}

interface LaneState {
  readonly tasks: Pending[];
  onClosed?: () => void;
}

/** One worker thread. */
export class Thread {
  /** Why it has ended. */
  failure: MillraceError | undefined;
  private readonly number: number;
  private readonly worker: Worker;
  private readonly lanes = new Map<number, LaneState>();
  private lastLane = 0;

  constructor(number: number, memoryLimit: number) {
    this.number = number;
    this.worker = withV8Flags(
      () =>
        new Worker(builtFile("worker.js"), {
          workerData: { memoryLimit },
          execArgv: process.execArgv.filter(isForProfiler),
          resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
          // Spill files are opened by one thread and read by another.
          trackUnmanagedFds: false,
        }),
    );
    this.worker.on("message", (message: FromWorker) => this.receive(message));
    this.worker.on("error", (error) => this.fail(error));
    this.worker.on("exit", (status) => this.fail(new Error(`it exited with status ${status}`)));
  }

  keepProcessAlive(keeps: boolean): void {
    if (keeps) this.worker.ref();
    else this.worker.unref();
  }

  open(spec: StageSpec): Lane {
    const lane = ++this.lastLane;
    const state: LaneState = { tasks: [] };
    this.send({ lane, kind: "open", spec });
    this.lanes.set(lane, state);
    return {
      worker: this.number,
      run: (task, moved, deliver) =>
        new Promise((resolve, reject) => {
          if (this.failure) throw this.failure;
          this.send({ lane, kind: "run", task }, transferable(moved));
          state.tasks.push({ deliver, resolve, reject });
        }),
      close: (patience = CLOSE_MILLISECONDS) => this.close(lane, state, patience),
    };
  }

  async end(): Promise<void> {
    await this.worker.terminate();
  }

  private async close(lane: number, state: LaneState, patience: number): Promise<void> {
    if (this.failure) return;
    const timer = setTimeout(() => this.end(), patience);
    await new Promise<void>((resolve) => {
      state.onClosed = resolve;
      this.send({ lane, kind: "close" });
    });
    clearTimeout(timer);
    this.lanes.delete(lane);
  }

  private send(message: ToWorker, moved: ArrayBuffer[] = []): void {
    this.worker.postMessage(message, moved);
  }

  private receive(message: FromWorker): void {
    const { lane } = message;
    const state = this.lanes.get(lane);
    if (message.kind === "output") {
      const { bytes } = message;
      state?.tasks[0].deliver(receiveOutput(message.output), () => this.send({ lane, kind: "taken", bytes }));
    } else if (message.kind === "done") state?.tasks.shift()?.resolve(message.tally);
    else if (message.kind === "failed") state?.tasks.shift()?.reject(receiveError(message.error));
    else state?.onClosed?.();
  }

  private fail(cause: unknown): void {
    const outOfMemory = codeOf(cause) === "ERR_WORKER_OUT_OF_MEMORY";
    this.failure ??= new MillraceError("WORKER_FAILED", `A worker thread ended: ${messageOf(cause)}`, {
      hint: outOfMemory ? "Lower { memoryLimit }, or raise Node's --max-old-space-size." : undefined,
      cause,
    });
    for (const { tasks, onClosed } of this.lanes.values()) {
      for (const task of tasks.splice(0)) task.reject(this.failure);
      onClosed?.();
    }
  }
}
