// Reads `sc://host:port/;name=value;…` as Spark's own clients do.
import { userInfo } from "node:os";
import { MillraceError } from "millrace/connector";

export interface Address {
  /** `host:port`. */
  readonly target: string;
  readonly usesTls: boolean;
  readonly userId: string;
  readonly userAgent?: string;
  /** Set to join a session that somebody else owns. */
  readonly sessionId?: string;
  readonly maxMessageBytes: number;
  /** Sent with every call. */
  readonly headers: Readonly<Record<string, string>>;
}

const PARTS = /^sc:\/\/(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(?:\/((?:;[^;]*)*))?$/i;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** No message repeats the address, which may hold a token. */
function invalid(reason: string): MillraceError {
  return new MillraceError("INVALID_ADDRESS", `The Spark address ${reason}.`, {
    hint: "Write sc://HOST:PORT, or sc://HOST:PORT/;use_ssl=true;token=TOKEN with each value percent-encoded.",
  });
}

function parameterOf(pair: string): [string, string] {
  const [, name, value] = /^([\w.-]+)=(.*)$/.exec(pair) ?? [];
  if (name === undefined) throw invalid("has a parameter that is not name=value");
  try {
    return [name, decodeURIComponent(value)];
  } catch {
    throw invalid("holds a % that begins no escape");
  }
}

export function parseAddress(text: string): Address {
  const [, host, port = "15002", rest = ""] = PARTS.exec(text) ?? [];
  if (host === undefined) throw invalid("is malformed");
  if (Number(port) < 1 || Number(port) > 65_535) throw invalid("has a port that is not 1 to 65535");
  const {
    token = process.env.SPARK_CONNECT_AUTHENTICATE_TOKEN,
    use_ssl: ssl = "false",
    user_id: userId = userInfo().username,
    user_agent: userAgent,
    session_id: sessionId,
    grpc_max_message_size: size = String(128 << 20),
    ...others
  } = Object.fromEntries(rest.split(";").filter(Boolean).map(parameterOf));
  if (!/^(true|false)$/i.test(ssl)) throw invalid("has a use_ssl that is neither true nor false");
  if (sessionId !== undefined && !UUID.test(sessionId)) throw invalid("has a session_id that is not a UUID");
  if (!/^[1-9]\d*$/.test(size)) throw invalid("has a grpc_max_message_size that is not a number of bytes");
  const headers = { ...others, ...(token && { authorization: `Bearer ${token}` }) };
  if (Object.values(headers).some((value) => /[^ -~]/.test(value))) throw invalid("has a value that is not ASCII");
  // A token never leaves this machine in plain text.
  const usesTls = ssl.toLowerCase() === "true" || (Boolean(token) && host !== "localhost");
  return { target: `${host}:${port}`, usesTls, userId, userAgent, sessionId, maxMessageBytes: Number(size), headers };
}
