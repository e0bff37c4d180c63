import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../src/context.ts";
import { findExecutable } from "../../src/files/paths.ts";
import { Failure } from "../../src/problem.ts";
import { complaintOf, type Finished, run } from "../../src/process/run.ts";

/** What the manager is to start. */
export interface Launch {
  command: readonly string[];
  environment: Readonly<Record<string, string>>;
}

/** systemd or launchd. */
export interface Manager {
  name: "systemd" | "launchd";
  /** Where its unit or plist goes. */
  file: string;
  /** What `enable` makes beside the file. */
  links: readonly string[];
  render: (launch: Launch) => string;
  /** Why it cannot be used here; nothing where it can. */
  obstacle: () => Promise<string | undefined>;
  /** Has the manager read the file, and start the service at each login. */
  enable: (hasChanged: boolean) => Promise<void>;
  disable: () => Promise<void>;
  /** Runs once the file is deleted. */
  forget: () => Promise<void>;
  start: () => Promise<void>;
  stop: () => Promise<void>;
  restart: () => Promise<void>;
  pid: () => Promise<number | undefined>;
}

/** Each placeholder is replaced once, so that no value can bring in another. */
export function fillTemplate(
  { installation }: Context,
  template: string,
  values: Record<string, string>,
): string {
  const text = readFileSync(join(installation.folder, template), "utf8");
  return text.replace(/\{\{(\w+)\}\}/g, (_, name: string) => values[name] ?? "");
}

/** A manager's own command: `ask` gives its answer whatever that is, and `tell` fails with it. */
export function controlProgram(name: string, prefix: readonly string[], { env }: Context) {
  const ask = (...args: string[]): Promise<Finished> =>
    run(findExecutable(name, env.PATH, ["/usr/bin", "/bin"]) ?? name, [...prefix, ...args], { env });
  const tell = async (...args: string[]): Promise<void> => {
    const finished = await ask(...args);
    if (!finished.ok)
      throw new Failure(
        "service-manager",
        `"${[name, ...prefix, ...args].join(" ")}" failed: ${complaintOf(finished)}`,
      );
  };
  return { ask, tell };
}

/** Asks until there is an answer, or gives up. */
export async function waitFor<T>(
  limit: number,
  ask: () => Promise<T | undefined> | T | undefined,
): Promise<T | undefined> {
  for (let waited = 0; ; waited += 100) {
    const answer = await ask();
    if (answer || waited >= limit) return answer;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}
