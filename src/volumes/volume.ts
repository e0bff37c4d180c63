import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Container, isRunning } from "../docker/container.ts";
import { followLinksIfAble, isWithin, namesIn, shownPath } from "../files/paths.ts";
import { shownUrl } from "../http/get.ts";
import { type Problem, warning } from "../problem.ts";
import { expandPath } from "../project/config.ts";
import type { Project } from "../project/project.ts";
import type { SeedFailures } from "../state/formats.ts";
import { describeMissing, interpolate } from "../text/interpolate.ts";

/** Files that do not make a folder hold data. */
export const KEEPERS = [".gitkeep", ".DS_Store"];

export interface Volume {
  name: string;
  /** An absolute path, or an address. */
  source: string;
  shownSource: string;
  target: string;
  shownTarget: string;
  /** Where the new data is made ready: beside the target, so that one rename puts it in place. */
  stage: string;
  missing: readonly string[];
}

export function volumesOf(project: Project): Volume[] {
  return project.config.volumes.map(({ name, source: typedSource, target: typedTarget }) => {
    const expanded = interpolate(typedSource, project.variables);
    const isAddress = /^(?!file:)[a-z][a-z\d+.-]*:\/\//i.test(expanded.text);
    const path = expanded.text.startsWith("file:///")
      ? fileURLToPath(expanded.text)
      : expandPath(typedSource, project).text;
    const place = expandPath(typedTarget, project);
    const target = followLinksIfAble(place.text);
    const missing = [...expanded.missing, ...place.missing];
    // A variable in an http address may be a token.
    const shownAddress = shownUrl(/^https?:/i.test(typedSource) ? typedSource : expanded.text);
    return {
      name,
      source: isAddress ? expanded.text : path,
      shownSource:
        missing.length > 0
          ? shownUrl(typedSource)
          : isAddress
            ? shownAddress
            : shownPath(project.folder, path),
      target,
      shownTarget: place.missing.length > 0 ? typedTarget : shownPath(project.folder, place.text),
      stage: join(dirname(target), `.${basename(target)}.handel-seed`),
      missing,
    };
  });
}

/** A target that cannot be listed counts as holding data: a database's folder often belongs to its own user. */
export function holdsData({ target }: Pick<Volume, "target">): boolean {
  try {
    const names = namesIn(target);
    return names.length === 0
      ? existsSync(target) && !existsSync(`${target}/.`)
      : names.some((name) => !KEEPERS.includes(name));
  } catch {
    return true;
  }
}

/** A running container that has the target, a part of it, or a writable folder above it mounted. */
export function mountedBy({ target }: Volume, containers: readonly Container[] = []): Container | undefined {
  return containers.filter(isRunning).find(({ mounts }) =>
    mounts.some(({ source, writable }) => {
      const mounted = followLinksIfAble(source);
      return isWithin(target, mounted) || (writable && mounted !== "/" && isWithin(mounted, target));
    }),
  );
}

export function skippedProblem({ name, missing }: Volume): Problem {
  return warning("variable-missing", `the volume ${name} is skipped: ${describeMissing(missing)}`);
}

/** The volumes that are skipped, and those still empty after a seed that failed. */
export function volumeProblems(volumes: readonly Volume[], stored: SeedFailures | undefined): Problem[] {
  return volumes.flatMap((volume) => {
    if (volume.missing.length > 0) return skippedProblem(volume);
    const failure = stored?.failures.find(({ name }) => name === volume.name);
    return failure && !holdsData(volume) ? warning("seed-failed", failure.message) : [];
  });
}
