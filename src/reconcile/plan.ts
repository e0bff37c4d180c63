// Pure: no I/O and no clock. The WeakMaps only spare work that would give the same result again.
import { assemble, type Service } from "../compose/assemble.ts";
import { renderFile, renderService } from "../compose/render.ts";
import { declareResources, undeclaredResources } from "../compose/resources.ts";
import { resolveScenarios } from "../compose/scenario.ts";
import { retagged } from "../compose/tags.ts";
import { belongsTo, isRunning } from "../docker/container.ts";
import type { PortDecision, PortPlan } from "../ports/assign.ts";
import { Failure, type Problem, warning } from "../problem.ts";
import type { Project } from "../project/project.ts";
import { digest } from "../text/digest.ts";
import type { Variables } from "../text/interpolate.ts";
import { shortList } from "../text/words.ts";
import { indexImages } from "../versions/builds.ts";
import { chooseVersion, type VersionChoice, type VersionFacts } from "../versions/choose.ts";
import { type Mapping, textOf, withKey } from "../yaml/value.ts";
import type { Observation } from "./observe.ts";
import { planPorts, withPorts } from "./plan-ports.ts";

export interface ServicePlan {
  name: string;
  service: Service;
  version: VersionChoice;
  ports: readonly PortDecision[];
  text: string;
  digest: string;
}

export interface Plan {
  observation: Observation;
  text: string;
  services: readonly ServicePlan[];
  ports: PortPlan;
  /** With an error among them, the file is not written. */
  problems: readonly Problem[];
  /** When the next local build ages out, and the plan with it. */
  expiresAt?: number;
}

export function makePlan(observation: Observation): Plan {
  const { project, now, since } = observation;
  const layout = layOut(observation);
  const facts = versionFacts(observation);
  const ports = planPorts(layout.services, observation);
  const portsByService = new Map<string, PortDecision[]>();
  for (const decision of ports.decisions) {
    portsByService.set(decision.service, [...(portsByService.get(decision.service) ?? []), decision]);
  }
  const services = layout.services.map((service) =>
    planService(
      service,
      chooseVersion(service, facts),
      portsByService.get(service.name) ?? [],
      project.variables,
    ),
  );
  const expiries = services
    .flatMap(({ version }) => version.candidates)
    .flatMap(({ builtAt }) => (builtAt !== undefined && builtAt + since > now ? builtAt + since : []));
  return {
    observation,
    text: renderFile(
      layout.sections,
      services.map(({ text }) => text),
    ),
    services,
    ports,
    problems: [...layout.problems, ...ports.problems, ...sharedName(observation)],
    expiresAt: expiries.length > 0 ? expiries.reduce((a, b) => Math.min(a, b)) : undefined,
  };
}

export function noSelection({ scenarios }: Project): Failure {
  const names = shortList([...scenarios.keys()].sort(), 30);
  return new Failure(
    "no-selection",
    `no scenario is chosen. Run "handel use SCENARIO" with one of: ${names}.`,
  );
}

interface Layout {
  key: string;
  services: Service[];
  sections: Mapping;
  problems: Problem[];
}

const layouts = new WeakMap<Project, Layout>();

/** The part of a plan that the project's files and the selection alone decide. */
function layOut({ project, scenarios, selection }: Observation): Layout {
  const key = JSON.stringify([scenarios, selection.hosts]);
  const known = layouts.get(project);
  if (known?.key === key) return known;
  if (scenarios.length === 0) throw noSelection(project);
  const services = assemble(resolveScenarios(scenarios, project), selection.hosts, project);
  const sections = declareResources(project.config.sections, services, project.variables);
  const problems = [
    ...project.warnings,
    ...services.flatMap(({ fragment }) => fragment.warnings),
    ...undeclaredResources(sections, services),
    ...[...project.fragments.values()].flatMap(({ error }) =>
      error ? warning(error.code, `${error.message} The scenario does not need this fragment.`) : [],
    ),
  ];
  const layout = { key, services, sections, problems };
  layouts.set(project, layout);
  return layout;
}

type Listed = Pick<VersionFacts, "deployed" | "listed">;

const listings = new WeakMap<object, Listed>();
const NO_VERSIONS: NonNullable<Observation["answer"]>["versions"] = [];

function versionFacts({
  project,
  selection,
  env,
  answer,
  images,
  now,
  since,
  sinceText,
}: Observation): VersionFacts {
  const versions = answer?.versions ?? NO_VERSIONS;
  const listing = listings.get(versions) ?? {
    deployed: new Map(versions.map(({ name, version }) => [name, version])),
    listed: new Map(versions.map(({ name, version, earlier }) => [name, [...earlier, version]])),
  };
  listings.set(versions, listing);
  return {
    ...listing,
    env,
    pins: new Map(selection.pins.map(({ service, version }) => [service, version])),
    images: indexImages(images?.images ?? []),
    window: { now, since, sinceText },
    variables: project.variables,
  };
}

const rendered = new WeakMap<Mapping, { key: string; variables: Variables; text: string; digest: string }>();

function planService(
  service: Service,
  version: VersionChoice,
  ports: PortDecision[],
  variables: Variables,
): ServicePlan {
  const { name, definition } = service;
  const moved = ports.filter(({ port, declared }) => port !== declared.port);
  const key = `${name} ${version.image} ${moved.map(({ port, declared }) => `${declared.port}>${port}/${declared.protocol}`)}`;
  let printed = rendered.get(definition);
  if (printed?.key !== key || printed.variables !== variables) {
    // An image that comes through `extends` is spelled out too, since its base may get another version.
    const isAsTyped = version.image === null || version.image === textOf(definition.get("image"));
    const withImage = isAsTyped ? definition : withKey(definition, "image", version.image);
    const text = renderService(name, retagged(withPorts(withImage, moved, variables), service.tags));
    printed = { key, variables, text, digest: digest(text) };
    rendered.set(definition, printed);
  }
  return { name, service, version, ports, text: printed.text, digest: printed.digest };
}

/** Compose tells projects apart by name alone, so `up` in one checkout would replace the other's containers. */
function sharedName({ containers = [], project }: Observation): Problem[] {
  const twin = containers.find(
    (container) =>
      container.compose?.project === project.composeName &&
      isRunning(container) &&
      !belongsTo(container, project),
  );
  if (!twin) return [];
  const cause = `${twin.compose?.folder} runs under the same Compose project name, "${project.composeName}", so "up" here would replace its containers.`;
  return [warning("project-name-shared", `${cause} Put another COMPOSE_PROJECT_NAME in .env.`)];
}
