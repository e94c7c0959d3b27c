import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** Sees what a client sends before the server does. It gives false to keep those bytes back. */
export type Tap = (bytes: Buffer, client: Socket, server: Socket) => boolean;

/** Stands between clients and a server on this machine, so that a test can break the link at a chosen moment. */
export async function startRelay(url: string, tap: Tap) {
  const address = new URL(url);
  const sockets: Socket[] = [];
  const { port } = address;
  const relay = createServer((client) => {
    const server = connect(Number(port), "127.0.0.1");
    sockets.push(client, server);
    client.on("error", () => {}).on("end", () => server.end());
    client.on("data", (bytes) => tap(bytes, client, server) && server.write(bytes));
    server.on("error", () => client.destroy()).pipe(client);
  }).listen(0, "127.0.0.1");
  await once(relay, "listening");
  address.port = String((relay.address() as AddressInfo).port);
  return {
    url: address.href,
    close() {
      relay.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
