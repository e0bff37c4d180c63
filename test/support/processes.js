import { spawn } from "node:child_process";
import { setTimeout } from "node:timers/promises";

/** Starts a program. `stdout`, `stderr` and `output` grow as it prints; `ended` gives its result. */
export function start(program, args, { input, ...options } = {}) {
  const child = spawn(program, args, options);
  const running = { pid: child.pid, stdout: "", stderr: "", output: "", isRunning: true, stdin: child.stdin };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on("data", (text) => {
      running[name] += text;
      running.output += text;
    });
  }
  child.stdin?.on("error", () => {});
  if (input !== null) child.stdin?.end(input);
  running.ended = new Promise((resolve, reject) => {
    child
      .on("error", reject)
      .on("close", (status, signal) => resolve(Object.assign(running, { status, signal, isRunning: false })));
  });
  running.send = (signal) => child.kill(signal);
  running.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return running.ended;
  };
  return running;
}

export function run(program, args, options) {
  return start(program, args, options).ended;
}

/** The program's stdout. It fails with the program's output where that fails. */
export async function output(program, args, options) {
  const result = await run(program, args, options);
  if (result.status !== 0)
    throw new Error(`${program} ${args.join(" ")} ended with ${result.status}:\n${result.output}`);
  return result.stdout;
}

/** Tries until the check neither throws nor gives false, and returns what it gives. */
export async function until(check, limit = 30_000) {
  for (const deadline = Date.now() + limit; ; await setTimeout(25)) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`waited in vain for ${check}`);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
