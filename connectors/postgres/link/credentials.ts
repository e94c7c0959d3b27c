// The password file and the TLS settings, found and read as libpq does.
import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { MillraceError, messageOf, quoted, suggest } from "millrace/connector";
import type { Host, ServerAddress } from "./address.js";

export function passwordFor(address: ServerAddress, { host, port }: Host, note: (text: string) => void): string {
  const { password, passfile = join(homedir(), ".pgpass") } = address.parameters;
  if (password !== undefined) return password;
  const file = statSync(passfile, { throwIfNoEntry: false });
  if (!file?.isFile()) return "";
  if (process.platform !== "win32" && file.mode & 0o077) {
    note(`${passfile} is ignored, because others may read it. Run chmod 600 on it.`);
    return "";
  }
  const hosts = host.startsWith("/") ? [host, "localhost"] : [host];
  const wanted = [hosts, [String(port)], [address.database], [address.user]];
  const unescaped = (field: string): string => field.replace(/\\(.)/g, "$1");
  for (const line of readFileSync(passfile, "utf8").split(/\r?\n/)) {
    const fields = [...line.matchAll(/((?:\\.|[^:])*)(?::|$)/g)].map((match) => match[1]);
    const matches = (names: string[], i: number): boolean => fields[i] === "*" || names.includes(unescaped(fields[i]));
    if (!line.startsWith("#") && fields.length > 4 && wanted.every(matches)) return unescaped(fields[4]);
  }
  return "";
}

/** For each `sslmode`, whether to use TLS on the first try and on the second. */
const TRIES = new Map([
  ["disable", [false]],
  ["allow", [false, true]],
  ["prefer", [true, false]],
  ["require", [true]],
  ["no-verify", [true]],
  ["verify-ca", [true]],
  ["verify-full", [true]],
]);

function readPem(given: string | undefined, usualName: string): Buffer | undefined {
  const path = given ?? join(homedir(), ".postgresql", usualName);
  if (given === undefined && !existsSync(path)) return undefined;
  try {
    return readFileSync(path);
  } catch (cause) {
    throw new MillraceError("TLS_FAILED", `Could not read ${quoted(path)}: ${messageOf(cause)}.`, {
      hint: "Check sslrootcert, sslcert and sslkey in the address, and the PGSSL… variables.",
    });
  }
}

/** The ways to try the host, in order; `false` is plain text. */
export function encryptions({ parameters }: ServerAddress, { host }: Host): (ConnectionOptions | false)[] {
  const systemRoots = parameters.sslrootcert === "system";
  const mode = parameters.sslmode ?? (systemRoots ? "verify-full" : "prefer");
  const tries = TRIES.get(mode);
  if (!tries) {
    const hint = suggest(mode, [...TRIES.keys()]);
    throw new MillraceError("INVALID_ADDRESS", `There is no sslmode ${quoted(mode)}.`, { hint });
  }
  if (mode === "disable" || host.startsWith("/")) return [false];
  const ca = systemRoots || mode === "no-verify" ? undefined : readPem(parameters.sslrootcert, "root.crt");
  if (mode === "verify-ca" && !ca) {
    throw new MillraceError("TLS_FAILED", "sslmode=verify-ca needs the certificate of the server's authority.", {
      hint: "Add sslrootcert=FILE to the address, or use sslmode=verify-full with the system's authorities.",
    });
  }
  const tls: ConnectionOptions = {
    ca,
    cert: readPem(parameters.sslcert, "postgresql.crt"),
    key: readPem(parameters.sslkey, "postgresql.key"),
    passphrase: parameters.sslpassword,
    // As in libpq, a root certificate makes even `require` check the chain.
    rejectUnauthorized: mode === "verify-full" || ca !== undefined,
    ...(mode === "verify-full" ? {} : { checkServerIdentity: () => undefined }),
  };
  return tries.map((encrypted) => encrypted && tls);
}
