import type { Container } from "../docker/container.ts";
import { isRemote } from "../docker/discover.ts";
import type { EngineView } from "../docker/view.ts";
import type { MachinePorts } from "../ports/holders.ts";
import type { PortSurvey } from "../ports/survey.ts";
import { type Problem, warning } from "../problem.ts";
import type { Reference } from "../reference/reference.ts";
import { differs } from "../state/differs.ts";
import type { Answer, Assignment, Images, PortClaims } from "../state/formats.ts";
import type { Settings, Workspace } from "./workspace.ts";

/** The outside things, each with the last that was heard of it. */
export interface Sources {
  docker: EngineView;
  reference?: Reference;
  survey: PortSurvey;
}

/** All that a plan is made from. */
export interface Observation extends Settings {
  now: number;
  answer?: Answer;
  images?: Images;
  /** Undefined while Docker does not answer. */
  containers?: readonly Container[];
  /** There is no engine and never was one, so nothing can be running. */
  isDockerless: boolean;
  machine?: MachinePorts;
  assignments?: readonly Assignment[];
  otherProjects: readonly PortClaims[];
}

export async function observe(
  workspace: Workspace,
  settings: Settings,
  sources: Sources,
): Promise<Observation> {
  const { state, home, folder, context } = workspace;
  const { docker, reference, survey } = sources;
  const machine = isRemote(docker.engine.address) ? undefined : await survey.current();
  offerImages(workspace, settings, docker);
  const images = state.images.current();
  return {
    ...settings,
    now: context.now(),
    answer: reference?.answer(),
    images,
    containers: docker.containers,
    isDockerless: !images && docker.failure?.isAbsent === true,
    machine,
    assignments: state.ports.read()?.assignments,
    otherProjects: home.claimsOfOthers(folder),
  };
}

const offered = new WeakMap<Workspace, { askedAt: number; wanted: Settings["wanted"] }>();

function offerImages(workspace: Workspace, { wanted }: Settings, docker: EngineView): void {
  const { imagesAskedAt: askedAt, inventory } = docker;
  const known = workspace.state.images.current();
  const last = offered.get(workspace);
  if (askedAt === undefined || (known && last?.askedAt === askedAt && last.wanted === wanted)) return;
  offered.set(workspace, { askedAt, wanted });
  const images = inventory.select(wanted, known?.images ?? [], askedAt);
  if (differs(images, known?.images)) workspace.state.images.offer({ askedAt, images });
}

/** Whether a plan made from one observation holds for the other. Readers return identical values for equal files. */
export function isSameObservation(a: Observation, b: Observation): boolean {
  const keys = [
    "project",
    "answer",
    "images",
    "containers",
    "isDockerless",
    "machine",
    "assignments",
  ] as const;
  return (
    keys.every((key) => a[key] === b[key]) &&
    !differs(a.selection, b.selection) &&
    a.otherProjects.length === b.otherProjects.length &&
    a.otherProjects.every((claims, at) => claims === b.otherProjects[at])
  );
}

export function sourceProblems({ docker, reference }: Sources, hasImages: boolean): Problem[] {
  const meanwhile = hasImages
    ? "Meanwhile, the images that it last had count."
    : "Meanwhile, no local build counts.";
  const { failure } = docker;
  return [
    ...(failure ? [warning(failure.code, `${failure.message} ${meanwhile}`)] : []),
    ...(reference?.problems() ?? []),
  ];
}
