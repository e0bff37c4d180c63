import { readFileSync, watchFile } from "node:fs";
import type { Handler } from "../../src/cli/command.ts";
import { parseLineCount } from "../../src/cli/history.ts";
import { isMissing } from "../../src/problem.ts";
import { StateHome } from "../../src/state/home.ts";

export const logs: Handler = async ({ context, terminal, options }) => {
  const { logFile } = new StateHome(context);
  // winston renames the full file to service1.log, and starts a new one.
  const read = (): string[] => [logFile.replace(/\.log$/, "1.log"), logFile].flatMap(wholeLines);
  let shown = read();
  for (const line of shown.slice(-parseLineCount(options.lines, 100))) terminal.result(line);
  if (shown.length === 0) terminal.note(`There is nothing in ${logFile} yet.`);
  if (!options.follow) return 0;

  watchFile(logFile, { interval: 250 }, () => {
    const lines = read();
    const hasRotated = lines[0] !== shown[0];
    const known = hasRotated ? lines.lastIndexOf(shown.at(-1) ?? "") + 1 : shown.length;
    for (const line of lines.slice(known)) terminal.result(line);
    shown = lines;
  });
  return new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => resolve(0));
    context.stdout.once("error", () => resolve(0));
  });
};

function wholeLines(path: string): string[] {
  try {
    return readFileSync(path, "utf8").split("\n").slice(0, -1);
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
}
