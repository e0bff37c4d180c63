import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { digest } from "../text/digest.ts";

/** Tells a process from a later one with the same pid. Undefined where it is not running. */
export function birthOf(pid: number): string | undefined {
  try {
    return digest(existsSync("/proc/self/stat") ? birthFromProc(pid) : birthFromPs(pid));
  } catch {
    return undefined;
  }
}

function birthFromProc(pid: number): string {
  const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
  // The name before the last parenthesis may hold spaces. The start time counts from boot.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  if (fields[0] === "Z") throw new Error("the process has ended");
  return `${readFileSync("/proc/sys/kernel/random/boot_id", "latin1")} ${fields[19]}`;
}

export function birthFromPs(pid: number): string {
  const line = execFileSync("/bin/ps", ["-o", "state=", "-o", "lstart=", "-p", String(pid)], {
    encoding: "utf8",
    env: { TZ: "UTC", LC_ALL: "C" },
    stdio: ["ignore", "pipe", "ignore"],
  }).trim();
  if (line.startsWith("Z")) throw new Error("the process has ended");
  return line.replace(/^\S+\s+/, "");
}
