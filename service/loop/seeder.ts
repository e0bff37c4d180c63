import { existsSync } from "node:fs";
import type { Problem } from "../../src/problem.ts";
import { run } from "../../src/process/run.ts";
import type { Observation } from "../../src/reconcile/observe.ts";
import type { Workspace } from "../../src/reconcile/workspace.ts";
import { HOUR, SECOND } from "../../src/text/duration.ts";
import { holdsData, mountedBy, type Volume, volumeProblems, volumesOf } from "../../src/volumes/volume.ts";
import type { Log } from "../log.ts";

const FIRST_RETRY = 15 * SECOND;

/** Seeds in a child process, so that neither its time nor its memory falls on the watcher. */
export class Seeder {
  private running?: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly failed = new Map<string, { times: number; at: number }>();

  constructor(
    private readonly workspace: Workspace,
    private readonly log: Log,
    private readonly onDone: () => void,
  ) {}

  /** Starts the first seed that is due, and gives the volumes' problems. */
  consider({ project, containers, selection, now }: Observation): Problem[] {
    const { home, state } = this.workspace;
    const volumes = volumesOf(project);
    const isDue = (volume: Volume): boolean => {
      const { times = 0, at = 0 } = this.failed.get(keyOf(volume)) ?? {};
      if (volume.missing.length > 0 || Math.abs(now - at) < Math.min(FIRST_RETRY * 2 ** (times - 1), HOUR))
        return false;
      const needsWork = existsSync(volume.stage) || (!holdsData(volume) && !mountedBy(volume, containers));
      return needsWork && !home.seedLock(volume.target).holder();
    };
    const due = this.running || selection.paused ? undefined : volumes.find(isDue);
    if (due) {
      this.running = this.seed(due, project.configFile).finally(() => {
        this.running = undefined;
        this.onDone();
      });
    }
    return volumes.length > 0 ? volumeProblems(volumes, state.seedFailures.read()) : [];
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  /** The child stores why it failed, and the next pass logs that. */
  private async seed(volume: Volume, configFile: string): Promise<void> {
    const { context, folder, home } = this.workspace;
    const { node, entry } = context.installation;
    const key = keyOf(volume);
    const hadData = holdsData(volume);
    if (!hadData && !this.failed.has(key))
      this.log("info", `seeding ${volume.name} from ${volume.shownSource}`);
    await run(node, [entry, "volumes", "init", "-q", "-c", configFile, "--", volume.name], {
      env: { ...context.env, HANDEL_HOME: home.folder },
      cwd: folder,
      timeout: Infinity,
      signal: this.stopping.signal,
    });
    if (!holdsData(volume) || existsSync(volume.stage)) {
      this.failed.set(key, { times: (this.failed.get(key)?.times ?? 0) + 1, at: context.now() });
      return;
    }
    this.failed.delete(key);
    if (!hadData) this.log("info", `seeded ${volume.name} into ${volume.shownTarget}`);
  }
}

function keyOf({ source, target }: Volume): string {
  return `${source}\n${target}`;
}
