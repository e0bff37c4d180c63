import { defer } from "./cleanup.js";
import { start } from "./processes.js";
import { HANDEL } from "./sandbox.js";

/** Runs handel on a real terminal of 80 columns. Type into it through `stdin`. */
export function inTerminal(box, words, env = {}) {
  const command = `stty cols 80 rows 50; exec node "$HANDEL" ${words}`;
  const options = { cwd: box.folder, env: { ...box.env, HANDEL, TERM: "xterm", ...env }, input: null };
  const running = start("script", ["-qec", command, "/dev/null"], options);
  defer(() => running.stop("SIGKILL"));
  return running;
}
