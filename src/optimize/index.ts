import type { Relation } from "../plan/relation.js";
import { rewritePlan } from "../plan/tree.js";
import type { OptimizerContext } from "./context.js";
import { aggregateBeforeExpanding } from "./rules/aggregate-before-expanding.js";
import { chooseBuildSides } from "./rules/choose-build-sides.js";
import { deduplicateByAggregate } from "./rules/deduplicate-by-aggregate.js";
import { dropUnwantedCaches } from "./rules/drop-unwanted-caches.js";
import { factorConditions } from "./rules/factor-conditions.js";
import { foldConstants } from "./rules/fold-constants.js";
import { handAggregatesToSources } from "./rules/hand-aggregates-to-sources.js";
import { handFiltersToSources } from "./rules/hand-filters-to-sources.js";
import { isolateUserCalls } from "./rules/isolate-user-calls.js";
import { mergeProjections } from "./rules/merge-projections.js";
import { orderJoins } from "./rules/order-joins.js";
import { pruneColumns } from "./rules/prune-columns.js";
import { pushFilters } from "./rules/push-filters.js";
import { pushLimits } from "./rules/push-limits.js";
import { pushSemiJoins } from "./rules/push-semi-joins.js";
import { splitDistinctAggregates } from "./rules/split-distinct-aggregates.js";
import { Sizes } from "./sizes.js";

type Pass = (plan: Relation) => Relation;

/** Applies a rule to every node, from the leaves up. */
function everywhere(rule: Pass): Pass {
  return (plan) => rewritePlan(plan, rule);
}

/** The plan as it will run. Its columns are those of the given plan, in the same order. */
export function optimize(plan: Relation, context: OptimizerContext): Relation {
  const sizes = new Sizes(context);
  const optional = (pass: Pass): Pass => (context.enabled ? pass : (same) => same);
  const passes = [
    everywhere(dropUnwantedCaches),
    optional(everywhere((node) => foldConstants(node, context.settings))),
    optional(everywhere(factorConditions)),
    optional(pushFilters),
    // Pruning comes before the merge, which is then cheap, and before the sizes, which then count what is read.
    optional(pruneColumns),
    optional(everywhere(mergeProjections)),
    optional((whole) => orderJoins(whole, sizes)),
    optional(everywhere((node) => pushSemiJoins(node, sizes))),
    optional(everywhere((node) => chooseBuildSides(node, sizes))),
    optional(everywhere((node) => handFiltersToSources(node, context))),
    optional(everywhere((node) => handAggregatesToSources(node, context))),
    optional(everywhere(pushLimits)),
    optional(everywhere(aggregateBeforeExpanding)),
    everywhere(deduplicateByAggregate),
    everywhere(splitDistinctAggregates),
    everywhere(isolateUserCalls),
    optional(pruneColumns),
  ];
  return passes.reduce((current, pass) => pass(current), plan);
}
