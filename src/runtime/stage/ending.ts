import type { Chunk } from "../../columns/chunk.js";
import type { Parts } from "../../connector/sink.js";
import type { Many } from "../../flow/paced.js";
import { loadSink } from "../modules.js";
import type { StageContext } from "./context.js";
import { shuffleWriter } from "./shuffle-writer.js";
import type { Ending, Output, SinkEnding } from "./spec.js";

/** Turns the chunks at the end of a thread's pipelines into what the calling thread gets. */
export interface Writer {
  write(chunk: Chunk, partition: number): Many<Output>;
  endPartition?(partition: number): Many<Output>;
  close?(): Many<Output>;
}

export function openEnding(ending: Ending, context: StageContext): Writer | Promise<Writer> {
  if (ending.kind === "shuffle") return shuffleWriter(ending, context);
  if (ending.kind === "sink") return sinkWriter(ending, context);
  return { write: (chunk) => [{ kind: "chunk", chunk }] };
}

async function* outputsOf(parts: Parts<unknown> = []): AsyncGenerator<Output> {
  for (const part of await parts) yield { kind: "part", part };
}

async function sinkWriter({ module, shared, schema }: SinkEnding, context: StageContext): Promise<Writer> {
  const sink = await loadSink(module);
  const encoder = await sink.encoder?.({ ...context.forConnector(shared), schema });
  return {
    write(chunk, partition) {
      context.meter.tally.rowsWritten += chunk.length;
      return encoder ? outputsOf(encoder.write(chunk, partition)) : [{ kind: "chunk", chunk }];
    },
    endPartition: (partition) => outputsOf(encoder?.endPartition?.(partition)),
    close: () => outputsOf(encoder?.close?.()),
  };
}
