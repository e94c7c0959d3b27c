import { randomInt } from "node:crypto";
import { createServer } from "node:net";

// Below the ports that Linux (32768 and up) and macOS (49152 and up) give to connections and to `listen(0)`.
const FIRST = 20_000;
const PAIRS = 6_000;

function tryToListen(port) {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on("error", (error) => (error.code === "EADDRINUSE" ? resolve(undefined) : reject(error)));
    server.listen(port, "127.0.0.1", () => resolve(server));
  });
}

/**
 * A loopback port for a server that starts later, restarts, or must stay away. No other call gives the same one while
 * this process lives, in any process: it keeps listening on the next port as its claim.
 */
export async function freePort() {
  const start = randomInt(PAIRS);
  for (let tried = 0; tried < PAIRS; tried++) {
    const port = FIRST + 2 * ((start + tried) % PAIRS);
    const claim = await tryToListen(port + 1);
    if (!claim) continue;
    const probe = await tryToListen(port);
    await new Promise((closed) => (probe ?? claim).close(closed));
    if (probe) return port;
  }
  throw new Error(`No port from ${FIRST} to ${FIRST + 2 * PAIRS} is free.`);
}
