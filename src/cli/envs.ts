import { assemble } from "../compose/assemble.ts";
import { resolveScenarios } from "../compose/scenario.ts";
import { Failure } from "../problem.ts";
import { askReference } from "../reconcile/asked-sources.ts";
import { environmentsOf, referenceRequest } from "../reference/request.ts";
import { referenceNames } from "../versions/choose.ts";
import type { Handler } from "./command.ts";
import { Session } from "./session.ts";
import type { Cell } from "./table.ts";

export const envs: Handler = async (call) => {
  const { terminal, options } = call;
  const session = new Session(call);
  const { project, scenarios, env: current } = session.settings();
  const { reference } = project.config;
  if (!reference)
    throw new Failure("no-reference", "there is no reference to ask. Add reference.url to handel.yml.");
  const environments = [...new Set([...environmentsOf(reference), current])];
  const requests = environments.map((env) => referenceRequest(reference, env, project.variables));
  const distinct = new Map(requests.map((request) => [request.key, request]));
  const asked = await Promise.all(
    [...distinct.values()].map((request) => askReference(session.workspace, request)),
  );
  const listings = requests.map(({ key }) => {
    const answer = asked.find(({ request }) => request.key === key)?.answer();
    return new Map(answer?.versions.map(({ name, version }) => [name, version]));
  });

  const chosen = scenarios.length > 0 ? scenarios : [...project.scenarios.keys()];
  const services = assemble(resolveScenarios(chosen, project), [], project).map((service) => {
    const names = referenceNames(service, project.variables);
    const found = listings.map(
      (listing) => listing.get(names.find((name) => listing.has(name)) ?? "") ?? null,
    );
    const versions = Object.fromEntries(environments.map((env, at) => [env, found[at] ?? null]));
    return { name: service.name, versions, differs: new Set(found.filter(Boolean)).size > 1 };
  });
  const failures = asked.flatMap((one) => one.problems(false));
  const status = listings.some(({ size }) => size > 0) ? 0 : 1;
  if (options.json) {
    terminal.json({ environments, current, services, problems: failures });
    return status;
  }
  terminal.table(
    ["SERVICE", ...environments.map((env) => (env === current ? `[${env}]` : env))],
    services.map(({ name, versions, differs }) => [
      name,
      ...environments.map((env): Cell => {
        const version = versions[env];
        return version && differs && version !== versions[current]
          ? { text: `${version} *`, style: "yellow" }
          : (version ?? "-");
      }),
    ]),
  );
  if (services.some(({ differs }) => differs)) terminal.say(`\n* differs from ${current}, which you follow`);
  terminal.problems(failures);
  return status;
};
