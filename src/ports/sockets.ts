import { readFile } from "node:fs";
import { promisify } from "node:util";
import type { Binding } from "../compose/port.ts";
import { run } from "../process/run.ts";

export interface Listener extends Binding {
  /** Tells this socket from a later one on the same port, where the system can. */
  id: string;
}

/**
 * The machine's listening sockets, or undefined where the system does not tell. Reading the table binds
 * nothing, so it cannot get in the way of a container that is starting.
 */
export async function readListeners(platform: NodeJS.Platform): Promise<Listener[] | undefined> {
  if (platform === "darwin") {
    const netstat = await run("/usr/sbin/netstat", ["-anW"], { env: {}, timeout: 5000 });
    return netstat.ok ? parseNetstat(netstat.stdout) : undefined;
  }
  // The kernel walks all its hash buckets for each table, which is better done off this thread.
  const tables = await Promise.all(
    ["tcp", "tcp6", "udp", "udp6"].map((name) =>
      promisify(readFile)(`/proc/net/${name}`, "latin1").then(
        (table) => parseProcTable(table, name.slice(0, 3)),
        () => undefined,
      ),
    ),
  );
  return tables[0] && tables.flatMap((table) => table ?? []);
}

function parseProcTable(table: string, protocol: string): Listener[] {
  // A listener has no remote port. Its state is 0A for TCP, and 07 for UDP.
  const row = /^ *\d+: (\w+):(\w{4}) \w+:0000 (?:0A|07)(?: +\S+){5} +(\d+)/gm;
  return [...table.matchAll(row)].map(([, address = "", port = "", inode = ""]) => ({
    address: procAddress(address),
    protocol,
    port: Number.parseInt(port, 16),
    size: 1,
    id: inode,
  }));
}

/** The kernel prints each 32-bit word in the processor's byte order. */
function procAddress(hex: string): string {
  const bytes = Buffer.from(hex, "hex").swap32();
  const text = bytes.toString("hex");
  if (bytes.length === 4 || text.startsWith("00000000000000000000ffff")) return bytes.subarray(-4).join(".");
  // A socket on :: takes IPv4 too unless it opts out, which the table does not show.
  if (/^0+$/.test(text)) return "";
  return new URL(`http://[${text.replace(/.{4}(?!$)/g, "$&:")}]`).hostname.slice(1, -1);
}

export function parseNetstat(output: string): Listener[] {
  const row = /^(tcp|udp)(46|4|6) +\d+ +\d+ +(\S+)\.(\d+) +\*\.\* *(?:LISTEN)? *$/gm;
  return [...output.matchAll(row)].map(([, protocol = "", family, host = "", port]) => {
    const everywhere = family === "46" ? "" : family === "4" ? "0.0.0.0" : "::";
    const address = host === "*" ? everywhere : host;
    return { address, protocol, port: Number(port), size: 1, id: `${protocol} ${address} ${port}` };
  });
}
