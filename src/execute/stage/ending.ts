import type { Parts } from "../../contracts/sink.js";
import { loadSink } from "../job/modules.js";
import type { StageContext } from "./context.js";
import { runWriter } from "./run-writer.js";
import { shuffleWriter } from "./shuffle-writer.js";
import type { Ending, Output, SinkEnding, Writer } from "./spec.js";

export function openEnding(ending: Ending, context: StageContext): Writer | Promise<Writer> {
  if (ending.kind === "shuffle") return shuffleWriter(ending, context);
  if (ending.kind === "run") return runWriter(ending, context.arena());
  if (ending.kind === "sink") return sinkWriter(ending, context);
  return { write: (chunk) => [{ kind: "chunk", chunk }] };
}

async function sinkWriter({ module, shared, schema }: SinkEnding, context: StageContext): Promise<Writer> {
  const sink = await loadSink(module);
  const encoder = await sink.encoder?.({ ...context.forConnector(shared), schema });
  async function* encoded(encode: () => Parts<unknown> | undefined): AsyncGenerator<Output> {
    const started = performance.now();
    const parts = (await encode()) ?? [];
    context.meter.tally.encodeMilliseconds += performance.now() - started;
    for (const part of parts) yield { kind: "part", part };
  }
  return {
    write(chunk, partition) {
      context.meter.tally.rowsSent += chunk.length;
      return encoder ? encoded(() => encoder.write(chunk, partition)) : [{ kind: "chunk", chunk }];
    },
    endPartition: (partition) => encoded(() => encoder?.endPartition?.(partition)),
    close: () => encoded(() => encoder?.close?.()),
  };
}
