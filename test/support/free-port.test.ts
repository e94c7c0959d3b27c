import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { expect, it } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";

// Ports drawn at random would meet about seven times among 300.
it("gives each test server a port of its own, across processes", async () => {
  const ours = await Promise.all(Array.from({ length: 150 }, freePort));
  const script = `const { freePort } = await import("./scripts/free-port.mjs");
    console.log(JSON.stringify(await Promise.all(Array.from({ length: 150 }, freePort))));`;
  const theirs = JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" }),
  );
  expect(new Set([...ours, ...theirs]).size).toBe(300);

  const server = createServer().listen(ours[0], "127.0.0.1");
  await once(server, "listening");
  server.close();
});
