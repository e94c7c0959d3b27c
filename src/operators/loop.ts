import { map } from "rxjs";
import type { Arena } from "../columns/arena.js";
import { compileLoop } from "../compile/index.js";
import type { Filter, Project } from "../plan/relation.js";
import type { Operator, OperatorContext } from "./context.js";

/** Filters and projections, lowest first, as one generated loop. */
export function loop(nodes: readonly (Filter | Project)[], context: OperatorContext, arena: Arena): Operator {
  const compiled = compileLoop(nodes, context);
  return (_, partition) =>
    map((chunk) => {
      arena.clear();
      return compiled.run(chunk, partition, arena);
    });
}
