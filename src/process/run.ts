import { spawn } from "node:child_process";
import type { Environment } from "../context.ts";
import { causeOf } from "../problem.ts";

export interface RunOptions {
  env: Environment;
  cwd?: string;
  input?: string;
  /** Milliseconds until the program, and all that it started, is killed. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface Finished {
  ok: boolean;
  /** Null where the program was killed or did not start. */
  status: number | null;
  timedOut: boolean;
  stdout: string;
  stderr: string;
}

const MAX_OUTPUT = 32 * 1024 * 1024;

/** Runs a program without a shell and collects its output. It never rejects. */
export function run(program: string, args: readonly string[], options: RunOptions): Promise<Finished> {
  const { env, cwd, input, timeout = 30_000, signal } = options;
  return new Promise((resolve) => {
    const result: Finished = { ok: false, status: null, timedOut: false, stdout: "", stderr: "" };
    const child = spawn(program, args, { env, cwd, detached: true });
    const kill = (): void => {
      try {
        if (child.pid) process.kill(-child.pid, "SIGKILL");
      } catch {
        // It has ended already.
      }
    };
    const onTimeout = (): void => {
      result.timedOut = true;
      kill();
    };
    const timer = Number.isFinite(timeout) ? setTimeout(onTimeout, timeout) : undefined;
    const finish = (status: number | null): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", kill);
      resolve({ ...result, status, ok: status === 0 });
    };
    signal?.addEventListener("abort", kill);
    child.on("error", (error) => {
      result.stderr = `${program} cannot be started: ${causeOf(error)}`;
      finish(null);
    });
    child.on("close", finish);
    // Without free descriptors the child has no pipes, and only its error follows.
    if (!child.stdin) return;
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text: string) => {
        if (result[name].length > MAX_OUTPUT) kill();
        else result[name] += text;
      });
    }
    child.stdin.on("error", () => {}).end(input);
  });
}

/** Why a program failed, in one line. */
export function complaintOf({ timedOut, stderr, stdout, status }: Finished): string {
  if (timedOut) return "it did not finish in time";
  const line = (stderr.trim() || stdout.trim()).split("\n").at(-1) ?? "";
  return line.slice(0, 300) || (status === null ? "it was killed" : `it ended with status ${status}`);
}
