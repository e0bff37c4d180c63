import { basename } from "node:path";
import { namedValues } from "../../src/compose/merge.ts";
import { composeFiles, findCompose, forProject } from "../../src/docker/compose-command.ts";
import { containersByService } from "../../src/docker/container.ts";
import type { Engine } from "../../src/docker/engine.ts";
import { causeOf } from "../../src/problem.ts";
import { complaintOf, type Finished, run } from "../../src/process/run.ts";
import type { Project } from "../../src/project/project.ts";
import type { ServiceStatus } from "../../src/reconcile/compare.ts";
import type { Outcome } from "../../src/reconcile/pass.ts";
import type { Workspace } from "../../src/reconcile/workspace.ts";
import { MINUTE } from "../../src/text/duration.ts";
import { describeMissing, interpolate } from "../../src/text/interpolate.ts";
import { shortList } from "../../src/text/words.ts";
import type { Log } from "../log.ts";
import type { Announcer } from "./announcer.ts";

/** Recreates the running containers whose image has drifted. Each drift is tried once. */
export class AutoApply {
  isBusy = false;
  private readonly tried = new Map<string, string>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly workspace: Workspace,
    private readonly log: Log,
    private readonly announcer: Announcer,
    private readonly onDone: () => void,
  ) {}

  consider(outcome: Outcome): void {
    const { selection, images } = outcome.plan.observation;
    if (this.isBusy || outcome.isHeld || !selection.autoApply) return;
    const attempt = ({ running, inFile }: ServiceStatus): string =>
      `${running[0]?.id} ${inFile} ${images?.images.find(({ image }) => image === inFile)?.id}`;
    const due = outcome.statuses.filter(
      (status) => status.drift.includes("running-behind") && this.tried.get(status.name) !== attempt(status),
    );
    if (due.length === 0) return;
    for (const status of due) this.tried.set(status.name, attempt(status));
    this.isBusy = true;
    this.applyAndReport(outcome, due)
      .catch((error: unknown) => this.log("error", causeOf(error)))
      .finally(() => {
        this.isBusy = false;
        this.onDone();
      });
  }

  stop(): void {
    this.stopping.abort();
  }

  private async applyAndReport(outcome: Outcome, due: readonly ServiceStatus[]): Promise<void> {
    const { home, state } = this.workspace;
    let why: string;
    try {
      const names = await this.recreate(outcome, due);
      if (names.length === 0) return;
      why = `recreated ${shortList(names)}`;
      this.log("info", why);
    } catch (error) {
      if (this.stopping.signal.aborted) return;
      why = `could not recreate ${shortList(due.map(({ name }) => name))}: ${causeOf(error)}`;
      this.log("error", why);
    }
    await home.writing(() => state.addHistory("auto-apply", [{ kind: "applied", why }]));
    await this.announcer.add({ events: [{ key: "auto-apply", text: `auto-apply ${why}` }] });
  }

  private async recreate(
    { plan, sources: { docker } }: Outcome,
    due: readonly ServiceStatus[],
  ): Promise<string[]> {
    const { project } = plan.observation;
    const processEnv = this.workspace.context.env;
    const { program, args, env, cwd } = forProject(await findCompose(processEnv), project, processEnv);
    const projectName = due[0]?.running[0]?.compose?.project ?? project.composeName;
    const compose = async (signal: AbortSignal | undefined, ...words: string[]): Promise<Finished> => {
      const finished = await run(program, [...args, "-p", projectName, ...words], {
        env,
        cwd,
        signal,
        timeout: 15 * MINUTE,
      });
      if (!finished.ok) throw new Error(complaintOf(finished));
      return finished;
    };
    const { signal } = this.stopping;
    // Compose would put an empty text in the place of each variable that only the user's shell has.
    const { stderr } = await compose(signal, "config", "-q");
    const unset = [...stderr.matchAll(/The \\?"?(\w+)\\?"? variable is not set/g)].map(
      ([, name = ""]) => name,
    );
    if (unset.length > 0) throw new Error(describeMissing(unset));
    for (const status of due) await checkIsReproducible(status, project, docker.engine);

    // A pull can take minutes, in which the user may stop the service. So it comes before the last check.
    const absent: string[] = [];
    for (const { name, inFile } of due) {
      if (inFile && !(await docker.engine.inspectImage(interpolate(inFile, project.variables).text)))
        absent.push(name);
    }
    if (absent.length > 0) await compose(signal, "pull", "-q", "--", ...absent);
    await docker.settle(() => false);
    const running = containersByService(
      docker.containers?.filter(({ state }) => state === "running") ?? [],
      project,
    );
    const names = due.map(({ name }) => name).filter((name) => running.has(name));
    if (names.length === 0 || signal.aborted) return [];
    // Once begun, it is not cut short: that could leave a service stopped.
    const scales = names.flatMap((name) => ["--scale", `${name}=${running.get(name)?.length}`]);
    await compose(undefined, "up", "-d", "--no-deps", "--no-build", ...scales, "--", ...names);
    await docker.settle(() => false);
    return names;
  }
}

/** Throws where the new container would lack something that the user gave the running one. */
async function checkIsReproducible(
  { name, service, running: [container] }: ServiceStatus,
  project: Project,
  engine: Engine,
): Promise<void> {
  const ownFiles = composeFiles(project).map((path) => basename(path));
  const other = container?.compose?.files.find((file) => file && !ownFiles.includes(file));
  if (other) throw new Error(`${name} was started with ${other} too. Recreate it yourself.`);

  const passedOn = [...namedValues(service.effective.get("environment"))]
    .filter(([variable, value]) => value === null && !project.variables.has(variable))
    .map(([variable]) => variable);
  if (!container || passedOn.length === 0) return;
  const given = (await engine.inspectContainer(container.id))?.Config.Env ?? [];
  const lacking = passedOn.filter((variable) => given.some((entry) => entry.startsWith(`${variable}=`)));
  if (lacking.length > 0) throw new Error(describeMissing(lacking));
}
