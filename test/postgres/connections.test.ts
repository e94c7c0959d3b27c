import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { afterEach, expect, it, vi } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { millrace } from "../support/cli.js";
import { describeWith } from "../support/needs.js";
import { postgresBinaries } from "../support/postgres-server.js";
import { scratch } from "../support/scratch.js";
import { findProgram, installHint } from "../support/tools.js";
import { failure, workbench } from "./support.js";

const canRun = Boolean(findProgram("openssl") && postgresBinaries());

describeWith(
  "Postgres and openssl",
  canRun,
  installHint,
)("connecting to Postgres", () => {
  const keys = scratch();
  function certify(name: string) {
    const [key, certificate] = [keys.path(`${name}.key`), keys.path(`${name}.crt`)];
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=DNS:${name}`;
    if (canRun)
      execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], { stdio: "ignore" });
    return { key, certificate };
  }
  const [server, client] = [certify("localhost"), certify("carded")];
  const pem = (path: string) => (canRun ? readFileSync(path) : "");
  const { db, s, open, notes, file, role } = workbench({
    files: {
      "server.key": pem(server.key),
      "server.crt": pem(server.certificate),
      "clients.crt": pem(client.certificate),
    },
    settings: {
      ssl: "on",
      ssl_key_file: "../server.key",
      ssl_cert_file: "../server.crt",
      ssl_ca_file: "../clients.crt",
      timezone: "America/New_York",
      datestyle: "SQL,DMY",
    },
    access: [
      "local all all trust",
      "host all postgres 127.0.0.1/32 trust",
      "hostssl all carded 127.0.0.1/32 cert",
      "hostssl all sealed 127.0.0.1/32 scram-sha-256",
      "hostnossl all bare 127.0.0.1/32 scram-sha-256",
      "host all filed,guarded 127.0.0.1/32 scram-sha-256",
    ],
  });
  afterEach(() => vi.unstubAllEnvs());

  const query =
    "SELECT ssl, usename, application_name FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE pid = pg_backend_pid()";
  const whoAmI = (url: string | undefined, on = s) => on.read.postgres(url, { query }).first();
  const byName = (url: string) => url.replace("127.0.0.1", "localhost");

  it("reads sslmode as libpq does", async () => {
    const root = `sslrootcert=${server.certificate}`;
    const encrypts = async (url: string) => (await whoAmI(url)).ssl;
    for (const [mode, ssl] of Object.entries({
      disable: false,
      allow: false,
      prefer: true,
      require: true,
      [`verify-ca&${root}`]: true,
    })) {
      expect(await encrypts(`${db.url}?sslmode=${mode}`), mode).toBe(ssl);
    }
    expect(await encrypts(db.url)).toBe(true);
    expect(await encrypts(`${byName(db.url)}?sslmode=verify-full&${root}`)).toBe(true);
    expect(await encrypts(`${await role("sealed")}?sslmode=allow`)).toBe(true);
    expect(await encrypts(await role("bare"))).toBe(false);
    await failure(whoAmI(`${db.url}?sslmode=verify-full&${root}`), "TLS_FAILED");
    await failure(whoAmI(`${byName(db.url)}?sslmode=verify-full`), "TLS_FAILED", "sslrootcert");
    await failure(whoAmI(`${db.url}?sslmode=require&sslrootcert=${client.certificate}`), "TLS_FAILED");
    await failure(whoAmI(`${db.url}?sslmode=requir`), "INVALID_ADDRESS", '"require"');
  });

  it("logs in with a certificate", async () => {
    const url = await role("carded");
    expect(await whoAmI(`${url}?sslcert=${client.certificate}&sslkey=${client.key}`)).toMatchObject({
      usename: "carded",
    });
  });

  it("moves many rows both ways over TLS", async () => {
    await s.range(200_000).write.postgres(`${db.url}?sslmode=require`, { table: "t" });
    const back = s.read.postgres(`${db.url}?sslmode=require`, { table: "t", pushdown: false, numPartitions: 3 });
    expect(await back.selectExpr("sum(id) AS total").collect()).toEqual([{ total: 19_999_900_000 }]);
  });

  it("takes what the address leaves out from PG* variables and the password file", async () => {
    await role("filed");
    await db.query("ALTER ROLE filed PASSWORD 'a:b\\c@/'");
    const passwords = file(
      "pgpass",
      `# note\nelsewhere:*:*:*:wrong\n127.0.0.1:${db.server.port}:*:filed:a\\:b\\\\c@/\n`,
    );
    const variables = {
      PGHOST: "127.0.0.1",
      PGPORT: String(db.server.port),
      PGUSER: "filed",
      PGDATABASE: db.name,
      PGPASSFILE: passwords,
    };
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
    chmodSync(passwords, 0o644);
    await failure(whoAmI(undefined), "AUTHENTICATION_FAILED");
    expect(notes.join()).toMatch("chmod 600");
    expect(await whoAmI("postgres://filed:a%3Ab%5Cc%40%2F@")).toMatchObject({ usename: "filed" });
    chmodSync(passwords, 0o600);
    expect(await whoAmI(undefined)).toMatchObject({ usename: "filed" });
    expect(await whoAmI("postgres://postgres@")).toMatchObject({ usename: "postgres" });
  });

  it("connects by a Unix socket, tries hosts in turn, and names itself", async () => {
    const { folder, port } = db.server;
    const named = open({ appName: "nightly" });
    for (const url of [
      `postgres:///${db.name}?host=${folder}&port=${port}&user=postgres`,
      `postgres://postgres@${encodeURIComponent(folder)}:${port}`,
    ]) {
      expect(await whoAmI(url, named)).toEqual({
        ssl: false,
        usename: "postgres",
        application_name: "millrace: nightly",
      });
    }
    const second = db.url.replace("@", `@127.0.0.1:${await freePort()},`);
    expect(await whoAmI(`${second}?application_name=mine`)).toMatchObject({ application_name: "mine" });
  });

  it("gives one clear message for each common mistake", async () => {
    const url = await role("guarded");
    const rows = file("rows.csv", "id,name\n1,a\n");
    const mistakes = [
      [[keys.path("absent.csv"), "--to", url], "absent.csv"],
      [[rows, "--to", url.replace("hunter2", "hunter3")], "password authentication failed"],
      [[rows, "--to", url.replace(`:${db.server.port}`, `:${await freePort()}`)], "connection refused"],
      [[rows, "--to", url, "--sql", "SELECT nmae FROM source"], /nmae.*name/s],
      [[rows, "--to", `${url}x`], "does not exist"],
      [[rows, "--to", url.replace("hunter2", "hunter2/x")], "percent-encoded"],
      [[rows, "--to", `${url}?service=live`], "service is not supported"],
      [[rows, "--to", `${url}x?sslmod=verify-full`], /ignored. Did you mean "sslmode"/],
    ] as const;
    for (const [args, told] of mistakes) {
      const { status, stdout, stderr } = await millrace(["load", ...args, "--table", "t"]);
      expect(stderr).toMatch(told);
      expect(stderr).not.toMatch(/hunter|\n\s+at /);
      expect([status, stdout]).toEqual([1, ""]);
    }
  });

  it("gives the same times whatever the zones of the machine and the server", async () => {
    const moments = [
      "1969-12-31T23:59:59.999999Z",
      "1999-12-31T12:00:00.000001Z",
      "2024-03-10T02:30:00Z",
      "2024-03-10T07:00:00Z",
      "2024-09-29T02:30:00Z",
      "2024-11-03T05:30:00Z",
      "2024-11-03T06:30:00Z",
    ];
    const rows = moments.map((at) => ({ at, local: at, day: at.slice(0, 10) }));
    const source = file("times.csv", `at,local,day\n${rows.map((row) => `${Object.values(row)}\n`).join("")}`);
    await db.query("CREATE TABLE old (at timestamptz, local timestamp, day date)");
    const env = { TZ: "Pacific/Auckland" };
    for (const table of ["old", "fresh"]) {
      expect(
        (await millrace(["load", source, "--to", db.url, "--table", table, "--mode", "append"], { env })).status,
      ).toBe(0);
      const local = table === "old" ? "local" : "local AT TIME ZONE 'UTC'";
      const inUtc = (value: string) => `replace(to_char(${value}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'), '.000000', '')`;
      const stored = `SELECT ${inUtc("at AT TIME ZONE 'UTC'")} AS at, ${inUtc(local)} AS local, to_char(day, 'YYYY-MM-DD') AS day FROM ${table}`;
      expect(await db.rows(stored)).toEqual(rows);
    }
    vi.stubEnv("TZ", "Pacific/Auckland");
    const back = await s.read.postgres(db.url, { table: "old" }).collect();
    expect(back.map(({ day }) => day)).toEqual(rows.map(({ day }) => day));
    await s
      .createDataFrame(back, "at timestamp, local timestamp_ntz, day date")
      .write.postgres(db.url, { table: "again" });
    expect(await db.rows("TABLE old EXCEPT TABLE again")).toEqual([]);
    await db.query("CREATE TABLE crossed (at timestamp, local timestamptz, day timestamptz)");
    await s.read.postgres(db.url, { table: "old" }).write.mode("append").postgres(db.url, { table: "crossed" });
    const crossed =
      "SELECT at AT TIME ZONE 'UTC', local AT TIME ZONE 'UTC', day::timestamp AT TIME ZONE 'UTC' FROM old";
    expect(await db.rows(`${crossed} EXCEPT TABLE crossed`)).toEqual([]);
  });
});
