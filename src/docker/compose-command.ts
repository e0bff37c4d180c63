import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Environment } from "../context.ts";
import { findExecutable } from "../files/paths.ts";
import { Failure } from "../problem.ts";
import { run } from "../process/run.ts";
import { COMPOSE_NAMES } from "../project/output-file.ts";
import type { Variables } from "../text/interpolate.ts";

export interface Compose {
  program: string;
  /** The words before the subcommand. */
  args: string[];
  version: string;
}

export interface ComposeProject {
  folder: string;
  variables: Variables;
  config: { output: string };
}

export interface ComposeCall extends Omit<Compose, "version"> {
  env: Environment;
  cwd: string;
}

// A service manager's PATH has none of these.
const USUAL_FOLDERS = [
  "/usr/local/bin",
  "/opt/homebrew/bin",
  "/Applications/Docker.app/Contents/Resources/bin",
];
const OVERRIDE_NAMES = ["compose", "docker-compose"].flatMap((stem) => [
  `${stem}.override.yml`,
  `${stem}.override.yaml`,
]);

/** Docker's Compose plugin, or else a `docker-compose`. */
export async function findCompose(env: Environment): Promise<Compose> {
  for (const [name = "", ...args] of [["docker", "compose"], ["docker-compose"]]) {
    const program = findExecutable(name, env.PATH, USUAL_FOLDERS);
    const answer = program ? await run(program, [...args, "version", "--short"], { env }) : undefined;
    if (program && answer?.ok) return { program, args, version: answer.stdout.trim() };
  }
  const wayOut = "Install it: https://docs.docker.com/compose/install/";
  throw new Failure("no-compose", `neither "docker compose" nor "docker-compose" works here. ${wayOut}`);
}

/** The command, set up for the project's generated file and for the engine that handel itself talks to. */
export function forProject(
  { program, args }: Compose,
  project: ComposeProject,
  processEnv: Environment,
): ComposeCall {
  const { folder, variables } = project;
  const engineSettings = [...variables].filter(([name]) => name.startsWith("DOCKER_"));
  // Fragments use $PWD for the project folder, wherever handel was started.
  const env: Environment = { ...processEnv, ...Object.fromEntries(engineSettings), PWD: folder };
  return { program, args: [...args, ...fileArguments(project)], env, cwd: folder };
}

/** Naming a file stops Compose from finding its override file and the project's `.env` by itself. */
function fileArguments({ folder, config: { output } }: ComposeProject): string[] {
  const override = OVERRIDE_NAMES.map((name) => join(dirname(output), name)).find(
    (path) => COMPOSE_NAMES.includes(basename(output)) && existsSync(path),
  );
  const dotenv = join(folder, ".env");
  const isApart =
    dirname(output) !== folder && existsSync(dotenv) && !existsSync(join(dirname(output), ".env"));
  return ["-f", output, ...(override ? ["-f", override] : []), ...(isApart ? ["--env-file", dotenv] : [])];
}
