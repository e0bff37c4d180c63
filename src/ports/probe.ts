import { createSocket } from "node:dgram";
import getPort, { clearLockedPorts } from "get-port";
import type { Binding } from "../compose/port.ts";
import { errorCode } from "../problem.ts";

const FIRST_UNPRIVILEGED = 1024;

/** Whether binding the port shows it to be taken. A port or address that we may not bind is not. */
export async function isRefused({ address, protocol, port }: Binding): Promise<boolean> {
  if (port < FIRST_UNPRIVILEGED || protocol === "sctp") return false;
  if (protocol === "udp") return isUdpRefused(address, port);
  try {
    // get-port takes a port that it has returned for used, and returns a random one in place of a used one.
    clearLockedPorts();
    return (await getPort({ port, host: address || undefined })) !== port;
  } catch {
    return false;
  }
}

function isUdpRefused(address: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    socket.once("error", (error) => socket.close(() => resolve(errorCode(error) === "EADDRINUSE")));
    socket.bind({ port, address: address || undefined }, () => socket.close(() => resolve(false)));
  });
}
