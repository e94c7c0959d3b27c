// A chunk that is done with before the next is made can lie in an arena. Any other taker gets buffers that last.
import { copiesItsInput } from "../../operators/aggregate/index.js";
import type { Ending, Step } from "./spec.js";

/** For each step, and last for the ending, whether it keeps nothing of a chunk once it asks for the next. */
export function borrowers(steps: readonly Step[], ending: Ending): boolean[] {
  const collecting = ending.kind === "shuffle" ? ending.collecting : undefined;
  const all = [collecting?.kind === "partialAggregate" && copiesItsInput(collecting.aggregate)];
  for (const step of steps.toReversed()) all.unshift(borrows(step, all[0]));
  return all;
}

/** A step that only passes columns on would have to copy them for a keeper, so it is given lasting ones. */
function borrows(step: Step, nextBorrows: boolean): boolean {
  switch (step.kind) {
    case "loop":
      return nextBorrows || step.nodes.some(({ kind }) => kind === "filter");
    case "probe":
      return true;
    case "expand":
      return nextBorrows;
    case "partialAggregate":
      return copiesItsInput(step.aggregate);
    default:
      return false;
  }
}
