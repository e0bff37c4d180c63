import { assemble } from "../compose/assemble.ts";
import { isValidTag } from "../compose/image.ts";
import { resolveScenarios } from "../compose/scenario.ts";
import { Failure, UsageFailure } from "../problem.ts";
import { byCodeUnit, quoted } from "../text/words.ts";
import { whyUnpinnable } from "../versions/choose.ts";
import type { Handler } from "./command.ts";
import { keepAndWrite } from "./pause.ts";
import { fragmentNamed, Session } from "./session.ts";

export const pin: Handler = async (call) => {
  const [service = "", version = ""] = call.args;
  if (!isValidTag(version))
    throw new UsageFailure(`${quoted(version)} is no Docker tag. Give the tag alone, such as 1.0.4.`);
  const session = new Session(call, (selection) => ({
    ...selection,
    pins: [...selection.pins.filter((other) => other.service !== service), { service, version }].sort(
      (a, b) => byCodeUnit(a.service, b.service),
    ),
  }));
  const { project } = session.settings();
  fragmentNamed(project, service);
  // A scenario of the same name must not stand in for the fragment.
  const alone = { ...project, scenarios: new Map() };
  const assembled = assemble(resolveScenarios([service], alone), [], alone).find(
    ({ name }) => name === service,
  );
  const obstacle = assembled && whyUnpinnable(assembled, project.variables);
  if (obstacle)
    throw new Failure("unpinnable", `${service} cannot be pinned: ${obstacle}. Change its fragment instead.`);
  return keepAndWrite(
    call,
    session,
    "handel pin",
    `${service} is pinned to ${version} until "handel unpin ${service}".`,
  );
};

export const unpin: Handler = async (call) => {
  const [service = ""] = call.args;
  const session = new Session(call, (selection) => ({
    ...selection,
    pins: selection.pins.filter((other) => other.service !== service),
  }));
  const wasPinned = session.workspace.selection().pins.some((other) => other.service === service);
  if (!wasPinned) fragmentNamed(session.settings().project, service);
  return keepAndWrite(
    call,
    session,
    "handel unpin",
    `${service} is ${wasPinned ? "no longer" : "not"} pinned.`,
  );
};
