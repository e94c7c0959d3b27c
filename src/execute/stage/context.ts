import { Arena } from "../../columns/arena.js";
import type { Rejection, TaskContext } from "../../contracts/context.js";
import { MillraceError } from "../../errors/error.js";
import type { MemoryBudget } from "../../memory/budget.js";
import { SpillFile } from "../../memory/spill.js";
import type { OperatorContext } from "../../operators/context.js";
import { dereference } from "../../plan/handle.js";
import type { Settings } from "../../plan/settings.js";
import type { UserCode } from "../../plan/user-code.js";
import { guessNote } from "../job/guess.js";
import { loadUserCode } from "../job/modules.js";
import { OwnedScope } from "../job/scope.js";
import { Meter } from "./meter.js";
import type { Output, StageSpec } from "./spec.js";

/** The error that a bad row is when the job does not reject such rows. */
export function rejectionError({ code, reason, hint, origin, column }: Rejection): MillraceError {
  const rejectsHint = 'To set bad rows aside, pass { rejects: "bad.jsonl" }.';
  return new MillraceError(code, reason, { hint: `${hint ?? ""} ${rejectsHint}`.trim(), rejectsHint, origin, column });
}

const exportKey = ({ name, url, given }: UserCode & { kind: "module" }): string => `${given?.id} ${name} ${url}`;

/** What one thread's share of a stage has to hand: for its operators, and for its source and sink. */
export class StageContext implements OperatorContext {
  readonly settings: Settings;
  readonly meter = new Meter();
  readonly scope = new OwnedScope();
  private readonly exports = new Map<string, unknown>();
  private readonly rejected = { reading: [] as Rejection[], writing: [] as Rejection[] };

  constructor(
    private readonly spec: StageSpec,
    readonly budget: MemoryBudget,
    readonly signal: AbortSignal,
  ) {
    this.settings = spec.settings;
  }

  arena(): Arena {
    const arena = new Arena();
    this.scope.defer(() => arena.clear());
    return arena;
  }

  spillFile = (): SpillFile =>
    new SpillFile(this.spec.spillFolder, (bytes) => {
      this.meter.tally.bytesSpilled += bytes;
    });

  userCode = (code: UserCode): unknown =>
    code.kind === "closure" ? dereference(code.closure) : this.exports.get(exportKey(code));

  async load(code: UserCode): Promise<void> {
    if (code.kind === "module")
      this.exports.set(exportKey(code), await loadUserCode(code, () => this.meter.tally.added));
  }

  /** `scan` is the node of the source that it is for. A sink has none. */
  forConnector<Shared>(shared: Shared, scan?: number): TaskContext<Shared> {
    return {
      shared,
      settings: this.settings,
      signal: this.signal,
      rejecting: this.spec.rejecting,
      task: this.scope.nested(),
      note: (text) => void this.meter.tally.notes.push(text),
      guess: (text, hint) => void this.meter.tally.notes.push(guessNote(this.settings, text, hint)),
      reject: ({ origin, ...rest }) => {
        // A view of the source's buffer would drag all of it along, and may be overwritten before it is sent.
        const raw = rest.raw instanceof Uint8Array ? new Uint8Array(rest.raw) : rest.raw;
        const rejection = { ...rest, raw, origin: origin && { ...origin, scan: origin.scan ?? scan } };
        if (!this.spec.rejecting) throw rejectionError(rejection);
        this.rejected[scan === undefined ? "writing" : "reading"].push(rejection);
      },
    };
  }

  /** The rows that were rejected since the last call. */
  *takeRejections(): Generator<Output> {
    for (const [side, list] of Object.entries(this.rejected)) {
      if (list.length > 0) yield { kind: "rejections", reading: side === "reading", rejections: list.splice(0) };
    }
  }
}
