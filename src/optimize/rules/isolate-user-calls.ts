import { MillraceError } from "../../errors/error.js";
import { type Attribute, argsOf, attribute, type Expression, mapArgs, someNode, TRUE } from "../../plan/expression.js";
import type { Relation } from "../../plan/relation.js";
import { expressionsOf, filter, inputsOf, mapExpressions, mapInputs, project, relation } from "../../plan/tree.js";
import { callsUserCode, isAsyncCall } from "../../plan/user-calls.js";
import { idsOf, readsOnly } from "../reads.js";

const hasAsync = (expression: Expression): boolean => someNode(expression, isAsyncCall);

/**
 * Calls of users' functions go into projections of their own, below the node that wants their results. An async call
 * cannot be part of a generated loop, and a closure in a shuffle's or a sort's key would keep it from the workers.
 */
export function isolateUserCalls(plan: Relation): Relation {
  const expressions = expressionsOf(plan);
  if (!expressions.some(callsUserCode)) return plan;
  if (plan.kind === "join" && plan.type === "inner" && hasAsync(plan.condition)) {
    return isolateUserCalls(filter(relation({ ...plan, condition: TRUE }), plan.condition));
  }
  const shuffles = ["sort", "window", "sessionWindow", "repartition"].includes(plan.kind);
  if (!shuffles && !expressions.some(hasAsync)) return plan;

  const [input] = inputsOf(plan);
  const ids = idsOf(input?.output ?? []);
  const lifted = new Columns();
  function lift(expression: Expression): Expression {
    const wanted = shuffles ? callsUserCode(expression) : isAsyncCall(expression) && !argsOf(expression).some(hasAsync);
    if (!wanted) return mapArgs(expression, lift);
    if (!input || !readsOnly(expression, ids)) throw misplaced();
    return lifted.add(expression);
  }
  const upper = mapExpressions(plan, lift);
  const lower = shuffles ? isolateUserCalls(lifted.over(input)) : awaiting(input, lifted);
  const result = isolateUserCalls(mapInputs(upper, (old, i) => (i === 0 ? lower : old)));
  return result.output.length === plan.output.length ? result : project(result, plan.output, plan.output);
}

/** Expressions that become new columns. */
class Columns {
  readonly expressions: Expression[] = [];
  readonly columns: Attribute[] = [];

  add(expression: Expression): Attribute {
    const column = attribute(expression.kind === "userCall" ? expression.user.name : "value", expression.type);
    this.expressions.push(expression);
    this.columns.push(column);
    return column;
  }

  over(input: Relation, expressions = this.expressions): Relation {
    if (expressions.length === 0) return input;
    return project(input, [...input.output, ...expressions], [...input.output, ...this.columns]);
  }
}

/** A projection of nothing but columns and async calls on columns, over one that computes their arguments. */
function awaiting(input: Relation, calls: Columns): Relation {
  const args = new Columns();
  const plain = calls.expressions.map((call) => mapArgs(call, (arg) => (arg.kind === "column" ? arg : args.add(arg))));
  return calls.over(args.over(input), plain);
}

function misplaced(): MillraceError {
  return new MillraceError(
    "UNSUPPORTED_ASYNC_FUNCTION",
    "An async function cannot be called in a lambda, in VALUES or in an outer join's condition.",
    {
      hint: "Compute it first with withColumn, and use that column.",
    },
  );
}
