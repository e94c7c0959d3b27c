import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer as createHttp2Server } from "node:http2";
import { createServer } from "node:net";
import { join } from "node:path";
import { session } from "millrace";
import protobuf from "protobufjs";
import { describe, expect, it, onTestFinished } from "vitest";
import { parseAddress } from "../../connectors/spark/address.js";
import { protocol, service } from "../../connectors/spark/protocol.js";
import { freePort } from "../../scripts/free-port.mjs";
import { sparkHome } from "../../scripts/spark-cluster.mjs";
import { scratch } from "../support/scratch.js";
import { findProgram } from "../support/tools.js";
import { describeSpark } from "./support.js";

describeSpark("our messages", () => {
  const { folder } = scratch();

  it("are as Spark's jar defines them", () => {
    const jars = join(sparkHome(), "jars");
    const jar = readdirSync(jars).find((name) => /^spark-connect_/.test(name));
    const unpack =
      "import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); [z.extract(n) for n in z.namelist() if n.endswith('.proto')]";
    execFileSync(findProgram("python3"), ["-c", unpack, join(jars, jar)], { cwd: folder });
    const theirs = new protobuf.Root();
    theirs.resolvePath = (_, name) => join(folder, name);
    theirs
      .loadSync(["spark/connect/base.proto", "google/rpc/status.proto", "google/rpc/error_details.proto"])
      .resolveAll();

    const field = ({ id, repeated, map, resolvedType, type }) => [id, repeated, map, resolvedType?.fullName ?? type];
    const method = (one) => [one.resolvedRequestType.fullName, one.resolvedResponseType.fullName, one.responseStream];
    let count = 0;
    for (
      const stack = [protocol] as (protobuf.Type & protobuf.Enum & protobuf.Service & protobuf.Root)[];
      stack.length > 0;
    ) {
      const ours = stack.pop();
      const other = (ours === protocol ? theirs : theirs.lookup(ours.fullName)) as typeof ours;
      stack.push(...(ours.nestedArray ?? []));
      for (const own of ours.fieldsArray ?? [])
        expect(field(own), `${own.fullName} ${++count}`).toEqual(
          field(other.fieldsArray.find(({ name }) => protobuf.util.camelCase(name) === own.name)),
        );
      if (ours.values) expect({ ...other.values }).toMatchObject({ ...ours.values });
      if (ours === service)
        for (const own of ours.methodsArray) expect(method(own)).toEqual(method(other.methods[own.name]));
    }
    expect(count).toBeGreaterThan(100);
  });
});

describe("an address", () => {
  it.each([
    ["sc://spark", { target: "spark:15002", usesTls: false }],
    ["sc://[::1]:7/;use_ssl=TRUE;user_id=a%20b", { target: "[::1]:7", usesTls: true, userId: "a b" }],
    [
      "sc://spark:443/;token=a%3Bb=;x-cluster=7",
      { usesTls: true, headers: { authorization: "Bearer a;b=", "x-cluster": "7" } },
    ],
    ["sc://localhost/;token=t", { usesTls: false }],
  ])("%s is read as Spark's clients read it", (text, wanted) => expect(parseAddress(text)).toMatchObject(wanted));

  it.each([
    "sc://",
    "sc://h:0",
    "sc://h/path;token=secret",
    "sc://h/;secret",
    "sc://h/;token=secret%",
    "sc://h/;use_ssl=secret",
  ])("%s is refused, and not repeated", (text) =>
    expect(() => parseAddress(text)).toThrow(
      expect.objectContaining({ code: "INVALID_ADDRESS", message: expect.not.stringContaining("secret") }),
    ),
  );
});

describe("without Spark at the address", () => {
  async function failureAt(port, rest = "", host = "127.0.0.1") {
    const s = session({ master: `sc://${host}:${port}${rest}` });
    return s
      .range(1)
      .collect()
      .catch((error) => error)
      .finally(() => s.close());
  }
  async function listening(server) {
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    return server.address().port;
  }

  it("a closed port is named", async () => {
    const port = await freePort();
    const error = await failureAt(port);
    expect(error.code).toBe("CONNECTION_FAILED");
    expect(error.message).toMatch(new RegExp(`127.0.0.1:${port}.*ECONNREFUSED.*\nCheck that`));
  });

  it("a server that says nothing is not waited for", async () => {
    const port = await listening(createServer((socket) => socket.on("error", () => {}).resume()));
    expect(await failureAt(port)).toMatchObject({
      code: "CONNECTION_FAILED",
      message: expect.stringMatching(/nothing answered/),
    });
  });

  it("a token is sent as a header, and its refusal does not show it", async () => {
    let sent: string;
    const server = createHttp2Server().on("stream", (stream, headers) => {
      sent = headers.authorization;
      stream.respond(
        { "content-type": "application/grpc", "grpc-status": "16", "grpc-message": "bad token" },
        { endStream: true },
      );
    });
    const error = await failureAt(await listening(server), "/;token=secret", "localhost");
    expect([sent, error.code]).toEqual(["Bearer secret", "AUTHENTICATION_FAILED"]);
    expect(error.message).not.toContain("secret");
  });
});
