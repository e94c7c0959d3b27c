// Reads an address as libpq does, and a JDBC address as its driver does.
import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { resolve } from "node:path";
import { MillraceError, quoted, suggest } from "millrace/connector";
import type { PostgresAddress, PostgresConnectionOptions } from "../options.js";

export interface Host {
  /** A name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
}

export interface ServerAddress {
  readonly kind: "server";
  /** To be tried in order. */
  readonly hosts: readonly Host[];
  readonly user: string;
  readonly database: string;
  /** The rest, the password too, under libpq's keywords. */
  readonly parameters: Parameters;
}

export type Address = ServerAddress | { readonly kind: "embedded"; readonly folder: string };

type Parameters = Record<string, string | undefined>;

const VARIABLES = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  passfile: "PGPASSFILE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  target_session_attrs: "PGTARGETSESSIONATTRS",
};

const JDBC_NAMES = new Map([
  ["ApplicationName", "application_name"],
  ["connectTimeout", "connect_timeout"],
]);

const READ = [...Object.keys(VARIABLES), "ssl", "sslpassword", "channel_binding", "currentSchema"];

/** Those of libpq's that would make it connect elsewhere, or refuse a server that we take. */
const UNSUPPORTED = ["service", "sslcrl", "sslcrldir", "require_auth", "requirepeer"];

const URL_PARTS = /^(?:jdbc:)?postgres(?:ql)?:\/\/(?:([^/?]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is;

/** No message repeats the address: when it is malformed, nobody knows which part is the password. */
function invalid(reason: string): MillraceError {
  return new MillraceError("INVALID_ADDRESS", `The Postgres address ${reason}.`, {
    hint: "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any / ? # or % in the password percent-encoded, or pglite:FOLDER.",
  });
}

function decoded(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw invalid("holds a % that begins no escape");
  }
}

function parseQuery(query: string, isJdbc: boolean): Parameters {
  const pairs = query.split("&").map((pair) => {
    const [name, ...value] = (isJdbc ? pair.replaceAll("+", " ") : pair).split("=");
    return [JDBC_NAMES.get(name) ?? name, decoded(value.join("="))];
  });
  const parameters: Parameters = Object.fromEntries(pairs);
  const unsupported = UNSUPPORTED.find((name) => parameters[name]);
  if (unsupported) {
    const hint = "Take it out, and name the host, the database and sslmode in the address or the PG* variables.";
    throw new MillraceError("INVALID_ADDRESS", `The parameter ${unsupported} is not supported.`, { hint });
  }
  if (parameters.ssl === "true") parameters.sslmode ??= isJdbc ? "verify-full" : "require";
  return parameters;
}

function parseUrl(url: string): Parameters {
  const parts = URL_PARTS.exec(url.replace(/^jdbc:postgresql:(?!\/\/)\/?/i, "jdbc:postgresql:///"));
  if (!parts) throw invalid("must begin with postgres://, jdbc:postgresql:// or pglite:");
  const [, login, authority, database, query = ""] = parts;
  if (database?.includes("@") || /^[^=]*@/.test(query)) throw invalid("has an @ after its host");
  const [user, ...password] = login?.split(":") ?? [];
  const hosts = authority.split(",").map((host) => /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(host) ?? []);
  return {
    user: decoded(user),
    password: decoded(password.join(":")),
    host: decoded(hosts.map((host) => host[1] ?? host[2]).join(",")),
    port: hosts.some((host) => host[3]) ? hosts.map((host) => host[3]).join(",") : undefined,
    dbname: decoded(database),
    ...parseQuery(query, /^jdbc:/i.test(url)),
  };
}

function defaultHost(port: number): string {
  return ["/var/run/postgresql", "/tmp"].find((folder) => existsSync(`${folder}/.s.PGSQL.${port}`)) ?? "localhost";
}

function hostsOf({ host, hostaddr, port = "" }: Parameters): Host[] {
  const ports = port.split(",");
  return (host ?? hostaddr ?? "").split(",").map((name, i) => {
    const number = Number((ports[i] ?? ports[0]) || 5432);
    if (!Number.isInteger(number) || number < 1 || number > 65_535) throw invalid("has a port that is not 1 to 65535");
    return { host: name || defaultHost(number), port: number };
  });
}

export function parseAddress({ url, user, password }: PostgresAddress & PostgresConnectionOptions): Address {
  if (url?.startsWith("pglite:")) {
    const folder = url.replace(/^pglite:(\/\/)?/, "");
    if (folder === "") throw invalid("names no folder after pglite:");
    return { kind: "embedded", folder: resolve(folder) };
  }
  const parameters = url ? parseUrl(url.trim()) : {};
  for (const [name, variable] of Object.entries(VARIABLES)) parameters[name] ??= process.env[variable] || undefined;
  parameters.password = password ?? parameters.password;
  const role = user ?? parameters.user ?? userInfo().username;
  return { kind: "server", hosts: hostsOf(parameters), user: role, database: parameters.dbname ?? role, parameters };
}

/** For each parameter that is passed over, a note. It leaves out the name, which may be a part of a password. */
export function unreadParameters({ parameters }: ServerAddress): string[] {
  return Object.keys(parameters)
    .filter((name) => name !== "" && !READ.includes(name))
    .map(
      (name) =>
        `The Postgres address has a parameter that is not known, and it is ignored. ${suggest(name === "schema" ? "currentSchema" : name, READ)}`,
    );
}

export function hostLabel({ host, port }: Host): string {
  return host.startsWith("/") ? `${host}/.s.PGSQL.${port}` : `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Names the server, with no password. */
export function serverLabel(address: Address): string {
  return address.kind === "embedded" ? `pglite:${address.folder}` : address.hosts.map(hostLabel).join(",");
}

export function loginLabel({ user, database }: ServerAddress): string {
  return `as user ${quoted(user)} to database ${quoted(database)}`;
}
