import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { chooseEntries, type Entry, readCatalogue, wire } from "../adopt/catalogue.ts";
import { addPasswords, addToScenario, createAll } from "../adopt/files.ts";
import { shownPath } from "../files/paths.ts";
import { backUp, replaceFile } from "../files/replace.ts";
import { Failure } from "../problem.ts";
import type { Project } from "../project/project.ts";
import type { Call, Handler } from "./command.ts";
import { Session } from "./session.ts";

export const add: Handler = async (call) => {
  const { args, context, terminal } = call;
  if (args.length === 0) return void showCatalogue(call);
  const catalogue = readCatalogue(context.installation);
  const entries = chooseEntries(args, catalogue);
  const session = new Session(call);
  const { project, scenarios } = session.settings();
  const { folder, fragments, config, configFile } = project;
  const twin = entries.find(({ name }) => fragments.has(name));
  if (twin)
    throw new Failure(
      "already-there",
      `there is a fragment ${twin.name} already. Rename it to add the catalogue's.`,
    );

  // A fragment of the user's own may share a name with an entry, but not its health check and passwords.
  const present = [...catalogue.values()].filter(({ name }) =>
    fragments.get(name)?.layers[0]?.text.includes(MARK),
  );
  const pathOf = ({ name }: Entry): string => join(config.templateFolders[0] ?? folder, `${name}.yml`);
  createAll(
    folder,
    new Map(entries.map((entry) => [pathOf(entry), wire(entry.text, entry, [...present, ...entries])])),
  );
  terminal.say(`Wrote ${entries.map((entry) => shownPath(folder, pathOf(entry))).join(", ")}.`);
  supplyNeeds(call, folder, entries);
  for (const entry of present) rewire(call, project, entry, entries);

  const names = entries.map(({ name }) => name);
  const scenario = ["all", ...scenarios].find((name) => project.scenarios.has(name));
  if (scenario && addToScenario(configFile, scenario, names))
    terminal.say(`Added ${names.join(", ")} to the scenario ${scenario}.`);
  else terminal.say(`Name ${names.join(", ")} in a scenario of ${shownPath(folder, configFile)} to use it.`);
  if (scenarios.length > 0) session.sayResult(await session.write("handel add"));
  return 0;
};

const MARK = "from handel's catalogue";

function rewire(
  { context, terminal }: Call,
  { folder, fragments }: Project,
  entry: Entry,
  stores: readonly Entry[],
): void {
  const source = fragments.get(entry.name)?.layers[0];
  const text = source && wire(source.text, entry, stores);
  if (!source || !text || text === source.text) return;
  const path = resolve(folder, source.file);
  const copy = backUp(path, context.now());
  replaceFile(path, text);
  terminal.say(`Wired ${entry.name} to it. The earlier fragment is ${shownPath(folder, copy)}.`);
}

export function showCatalogue({ context, terminal }: Call): void {
  terminal.table(
    ["NAME", "WHAT"],
    [...readCatalogue(context.installation).values()].map(({ name, summary }) => [name, summary]),
  );
}

export function supplyNeeds({ context, terminal }: Call, folder: string, entries: readonly Entry[]): void {
  for (const name of entries.flatMap(({ folders = [] }) => folders))
    mkdirSync(join(folder, name), { recursive: true });
  const added = addPasswords(
    folder,
    entries.flatMap(({ secrets = [] }) => secrets),
    context.now(),
  );
  if (added.length > 0) terminal.say(`Put a random ${added.join(", ")} in .env.`);
}
