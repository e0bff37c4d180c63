import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { run } from "../process/run.ts";
import type { Listener } from "./sockets.ts";

export interface Owner {
  pid: number;
  name: string;
}

// The programs that listen on behalf of containers. Linux cuts a name at 15 characters.
const ENGINE_PROGRAMS =
  /^(docker-proxy|dockerd|rootless(kit|port)|slirp4netns|pasta|conmon|com\.docker|vpnkit|gvproxy|OrbStack|lima)/;

export function isEngineProgram({ name }: Owner): boolean {
  return ENGINE_PROGRAMS.test(name);
}

/** The process behind each listener, by the listener's id. Other users' processes stay unknown. */
export async function findOwners(
  listeners: readonly Listener[],
  platform: NodeJS.Platform,
): Promise<Map<string, Owner>> {
  const lsof = ["-nP", "+c", "0", "-iTCP", "-sTCP:LISTEN", "-iUDP", "-FpcPn"];
  const owners =
    platform === "darwin"
      ? ownersFromLsof(await outputOf("/usr/sbin/lsof", lsof), listeners)
      : ownersFromProc(new Set(listeners.map(({ id }) => id)));
  // Lima, and so Colima and Rancher Desktop, forwards the containers' ports through a plain ssh.
  for (const owner of owners.values()) {
    if (!/^ssh\b/.test(owner.name)) continue;
    const command =
      platform === "darwin"
        ? await outputOf("/bin/ps", ["-ww", "-o", "command=", "-p", String(owner.pid)])
        : attempt(() => readFileSync(`/proc/${owner.pid}/cmdline`, "utf8"));
    if (/lima\//.test(command ?? "")) owner.name = "lima's ssh";
  }
  return owners;
}

async function outputOf(program: string, args: readonly string[]): Promise<string> {
  return (await run(program, args, { env: {}, timeout: 5000 })).stdout;
}

function ownersFromProc(inodes: ReadonlySet<string>): Map<string, Owner> {
  const owners = new Map<string, Owner>();
  for (const pid of attempt(() => readdirSync("/proc"))?.filter((name) => /^\d+$/.test(name)) ?? []) {
    for (const descriptor of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const inode = /^socket:\[(\d+)\]$/.exec(
        attempt(() => readlinkSync(`/proc/${pid}/fd/${descriptor}`)) ?? "",
      )?.[1];
      if (inode === undefined || !inodes.has(inode) || owners.has(inode)) continue;
      const name = attempt(() => readFileSync(`/proc/${pid}/comm`, "utf8").trim()) ?? "a process";
      // Node 24 names its main thread, and so the process, MainThread.
      owners.set(inode, { pid: Number(pid), name: name === "MainThread" ? "node" : name });
    }
    if (owners.size === inodes.size) break;
  }
  return owners;
}

// A process may end, or belong to another user, at any step.
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Each line of `lsof -F` is one field: a letter and its value. */
export function ownersFromLsof(output: string, listeners: readonly Listener[]): Map<string, Owner> {
  const owners = new Map<string, Owner>();
  const fields = new Map<string, string>();
  for (const line of output.split("\n")) {
    fields.set(line.slice(0, 1), line.slice(1));
    if (!line.startsWith("n") || line.includes("->")) continue;
    for (const { id, port, protocol } of listeners) {
      if (!line.endsWith(`:${port}`) || fields.get("P")?.toLowerCase() !== protocol) continue;
      owners.set(id, { pid: Number(fields.get("p")), name: fields.get("c") ?? "a process" });
    }
  }
  return owners;
}
