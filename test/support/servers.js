import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { defer } from "./cleanup.js";

/** An HTTP server on loopback, or on a Unix socket. It notes each request. */
export async function serve(handle, ...address) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ url: request.url, headers: request.headers });
    handle(request, response);
  });
  await once(server.listen(...(address.length > 0 ? address : [0, "127.0.0.1"])), "listening");
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  defer(close);
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, port, requests, close, server };
}

/** A reference endpoint. Change `versions`, or set `answer` to take over. */
export async function serveReference(versions) {
  const reference = await serve((request, response) =>
    reference.answer ? reference.answer(request, response) : response.end(JSON.stringify(reference.versions)),
  );
  const config = `reference:\n  url: ${reference.url}/{env}.json\n  poll: 1s\n`;
  return Object.assign(reference, { versions, config });
}

/** Holds a port, and returns the function that frees it. */
export async function holdPort(port, host = "0.0.0.0") {
  const server = createTcpServer((socket) => socket.destroy());
  await once(server.listen(port, host), "listening");
  const free = () => new Promise((resolve) => server.close(resolve));
  defer(free);
  return free;
}

// Below the system's own ports, and apart from those of the tests that run alongside.
let nextPort = 20_000 + Number(process.env.VITEST_POOL_ID ?? 0) * 1000;

/** The first of twenty ports that this test has to itself. */
export function portBlock() {
  nextPort += 20;
  return nextPort;
}
