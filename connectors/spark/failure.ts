// Failed calls as errors of ours.
import { type ServiceError, status } from "@grpc/grpc-js";
import { MillraceError } from "millrace/connector";
import { decode, protocol } from "./protocol.js";

/** One exception of a chain on the server. */
export interface Cause {
  readonly message: string;
  readonly sparkThrowable?: { readonly errorClass?: string };
}

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^(PATH_NOT_FOUND|FAILED_READ_FILE.FILE_NOT_EXIST)/, "Every machine of the cluster must see the file at this path."],
  [/org\.postgresql\.Driver/, "Start the Connect server with --packages org.postgresql:postgresql:42.7.8."],
  [/S3AFileSystem/, "Start the Connect server with the hadoop-aws package."],
];

export function isCallError(error: unknown): error is ServiceError {
  return error instanceof Error && "details" in error && "metadata" in error;
}

/** Whether the link failed, and not the work. A reset stream is INTERNAL too, but has no details from Spark. */
export function isLinkError(error: unknown): boolean {
  if (!isCallError(error)) return false;
  if (error.code === status.INTERNAL) return /RST_STREAM|INVALID_CURSOR\.DISCONNECTED/.test(error.details);
  return error.code === status.UNAVAILABLE || error.code === status.CANCELLED;
}

export function hasCondition(error: unknown, pattern: RegExp): boolean {
  return isCallError(error) && pattern.test(/^\[([\w.]+)\]/.exec(error.details)?.[1] ?? "");
}

/** The key under which the server keeps the whole chain of causes. */
export function errorIdOf({ metadata }: ServiceError): string | undefined {
  const [bytes] = metadata.get("grpc-status-details-bin");
  if (!Buffer.isBuffer(bytes)) return undefined;
  const { details } = decode<{ details: { value: Uint8Array }[] }>(protocol.lookupType("google.rpc.Status"), bytes);
  const info = protocol.lookupType("google.rpc.ErrorInfo");
  return details[0] && decode<{ metadata: Record<string, string> }>(info, details[0].value).metadata.errorId;
}

/** Without the condition's name, the stack, and the place in SQL that the user never wrote. */
function wording({ message }: Cause): string {
  const [text] = message.split(/ SQLSTATE: |\n== SQL|\n\s+at |\nDriver stacktrace/);
  return text.replace(/^\[[\w.]+\] /, "").trim();
}

/** Spark wraps a failure in those of its task and its file, so the innermost that has a name says the most. */
export function errorOfCauses(causes: readonly Cause[]): MillraceError {
  const conditionOf = ({ sparkThrowable, message }: Cause): string | undefined =>
    sparkThrowable?.errorClass ?? /^\[([A-Z_.\d]+)\] /.exec(message)?.[1];
  const named = causes.findLast((cause) => /^[A-Z]/.test(conditionOf(cause) ?? ""));
  const code = (named && conditionOf(named)) ?? "SPARK_JOB_FAILED";
  const reason = [...new Set([named ?? [], causes.slice(-1)].flat().map(wording))].join(" ");
  return new MillraceError(code, reason, { hint: HINTS.find(([pattern]) => pattern.test(`${code} ${reason}`))?.[1] });
}

/** For a call that Spark itself did not answer. */
export function errorOfStatus({ code, details }: ServiceError, target: string): MillraceError {
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED) {
    return new MillraceError("AUTHENTICATION_FAILED", `Spark at ${target} refused the login: ${details}`, {
      hint: "Give its token in the address, as sc://HOST:PORT/;token=TOKEN.",
    });
  }
  if (code === status.RESOURCE_EXHAUSTED) {
    return new MillraceError("MESSAGE_TOO_LARGE", `A message to or from Spark at ${target} is too large: ${details}`, {
      hint: "Raise grpc_max_message_size in the address, or write the rows to a file that the cluster reads.",
    });
  }
  const why = code === status.DEADLINE_EXCEEDED ? "it did not answer in time" : details.split(/\.? Resolution note/)[0];
  return unreachable(target, why);
}

export function unreachable(target: string, why: string): MillraceError {
  return new MillraceError("CONNECTION_FAILED", `Could not reach Spark Connect at ${target}: ${why}.`, {
    hint: "Check that a Spark 4 Connect server listens there, and add /;use_ssl=true to the address if it uses TLS.",
  });
}
