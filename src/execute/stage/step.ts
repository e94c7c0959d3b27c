import { map } from "rxjs";
import type { Arena } from "../../columns/arena.js";
import { pack, unpack } from "../../columns/pack.js";
import { finalAggregate, partialAggregateInPlace } from "../../operators/aggregate/index.js";
import type { Operator } from "../../operators/context.js";
import { expand } from "../../operators/expand.js";
import { generate } from "../../operators/generate.js";
import { probe } from "../../operators/join/broadcast.js";
import { limit } from "../../operators/limit.js";
import { loop } from "../../operators/loop.js";
import { observe } from "../../operators/observe.js";
import { sample } from "../../operators/sample.js";
import { sort } from "../../operators/sort/index.js";
import { bestOfChunk } from "../../operators/state/best-rows.js";
import { finishGroups } from "../../operators/state/groups.js";
import { asyncCalls } from "../../operators/user/async-calls.js";
import { transform } from "../../operators/user/transform.js";
import { sessionWindow, window } from "../../operators/window/index.js";
import type { StageContext } from "./context.js";
import type { Step } from "./spec.js";

/** An operator that can makes its chunks in `arena`. */
export function operatorOf(step: Step, context: StageContext, arena: Arena): Operator {
  switch (step.kind) {
    case "loop":
      return loop(step.nodes, context, arena);
    case "asyncCalls":
      return asyncCalls(step.project, context);
    case "limit":
      return () => limit(step.count, step.offset);
    case "partialAggregate":
      return partialAggregateInPlace(step.aggregate, context);
    case "observe":
      return observe(step.aggregate, context, (states) =>
        context.meter.tally.observed.push([step.node ?? 0, pack(states)]),
      );
    case "finalAggregate":
      return finalAggregate(step.aggregate, context);
    case "finishGroups": {
      const finish = finishGroups(step.aggregate, context);
      return () => map(finish);
    }
    case "bestRows":
      return () => map(bestOfChunk(step.best, step.layout));
    case "probe":
      return probe(step.join, unpack(step.build), step.matched, context, arena);
    case "sort":
      return sort(step.keys, step.columns, context);
    case "expand":
      return expand(step, context, arena);
    case "generate":
      return generate(step, context);
    case "sample":
      return sample(step, context);
    case "transform":
      return transform(step, context);
    case "window":
      return window(step, context);
    case "sessionWindow":
      return sessionWindow(step, context);
  }
}
