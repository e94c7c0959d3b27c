import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";

/** Stands between a client and the test's Spark, to count what passes and to cut the link. With `tls` it speaks that. */
export async function relay(master: string, tls?: object) {
  const sockets = new Set<ReturnType<typeof connect>>();
  const link = { received: 0, port: 0, master: "", cut, close: () => void cut() ?? server.close() };
  function cut() {
    for (const socket of sockets) socket.destroy();
  }
  function serve(client) {
    const spark = connect(Number(master.split(":").at(-1)), "127.0.0.1");
    for (const [from, to] of [
      [client, spark],
      [spark, client],
    ]) {
      sockets.add(from.on("error", () => {}).on("close", () => to.destroy()));
      from.pipe(to);
    }
    spark.on("data", (bytes) => (link.received += bytes.length));
  }
  const server = tls ? createTlsServer({ ...tls, ALPNProtocols: ["h2"] }, serve) : createServer(serve);
  await once(server.listen(0, "127.0.0.1"), "listening");
  link.port = (server.address() as { port: number }).port;
  link.master = `sc://127.0.0.1:${link.port}`;
  return link;
}
