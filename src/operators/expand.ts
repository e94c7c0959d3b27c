import { paced } from "../backpressure/paced.js";
import type { Arena } from "../columns/arena.js";
import type { Chunk } from "../columns/chunk.js";
import { compileExpressions } from "../compile/index.js";
import type { Expand } from "../plan/relation.js";
import type { Operator, OperatorContext } from "./context.js";

/** Gives each chunk once for every projection. The copies share the columns that they pass on. */
export function expand(node: Expand, context: OperatorContext, arena: Arena): Operator {
  const projections = node.projections.map((expressions) =>
    compileExpressions(expressions, node.input.output, context),
  );
  return (pace, partition) =>
    paced<Chunk>(pace, () => ({
      *each(chunk) {
        for (const project of projections) {
          arena.clear();
          yield { ...chunk, columns: project(chunk, partition, arena) };
        }
      },
    }));
}
