import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isMap, isSeq } from "yaml";
import type { Installation } from "../context.ts";
import { UsageFailure } from "../problem.ts";
import { quoted, suggest } from "../text/words.ts";
import { parseEditable, print } from "./document.ts";

/** A file of catalogue/: a fragment, with these facts under `x-catalogue`. */
export interface Entry {
  name: string;
  summary: string;
  /** The variables that need a password in `.env`. */
  secrets?: string[];
  /** Folders of the project that it mounts. Docker would make a missing one as root. */
  folders?: string[];
  /** Which of the others' offers it takes. */
  takes?: string;
  /** For each kind of taker, the environment with which it finds this service. */
  offers?: Record<string, Record<string, string>>;
  text: string;
}

export type Catalogue = ReadonlyMap<string, Entry>;

const OTHER_NAMES = new Map(
  Object.entries({ postgresql: "postgres", mongo: "mongodb", golang: "go", nodejs: "node" }),
);

export function readCatalogue({ folder }: Installation): Catalogue {
  const place = join(folder, "catalogue");
  const entries = readdirSync(place).map((file): [string, Entry] => {
    const name = file.replace(/\.yml$/, "");
    const document = parseEditable(readFileSync(join(place, file), "utf8"));
    const facts: Omit<Entry, "name" | "text"> = document.toJS()["x-catalogue"];
    document.delete("x-catalogue");
    return [name, { ...facts, name, text: print(document) }];
  });
  return new Map(entries);
}

export function chooseEntries(typed: readonly string[], catalogue: Catalogue): Entry[] {
  const names = typed.flatMap((word) => word.toLowerCase().split(/[\s,]+/)).filter(Boolean);
  return [...new Set(names.map((name) => OTHER_NAMES.get(name) ?? name))].map((name) => {
    const entry = catalogue.get(name);
    if (entry) return entry;
    const advice = suggest(name, catalogue.keys(), `It has ${[...catalogue.keys()].join(", ")}.`);
    throw new UsageFailure(`the catalogue has no ${quoted(name)}. ${advice}`);
  });
}

/** A fragment's text, made to wait for each store that has something to offer it, and told where that is. */
export function wire(text: string, { takes = "" }: Entry, stores: readonly Entry[]): string {
  const offering = stores.filter(({ offers }) => offers?.[takes]);
  const document = parseEditable(text);
  // The list forms are the user's own writing, and are left to them.
  if (
    offering.length === 0 ||
    !isMap(document.contents) ||
    ["environment", "depends_on"].some((key) => isSeq(document.get(key)))
  ) {
    return text;
  }
  const set = (section: string, key: string, value: unknown): void => {
    if (!isMap(document.get(section))) document.set(section, document.createNode({}));
    document.setIn([section, key], document.createNode(value));
  };
  for (const { name, offers } of offering) {
    set("depends_on", name, { condition: "service_healthy" });
    for (const [variable, value] of Object.entries(offers?.[takes] ?? {})) {
      if (!document.hasIn(["environment", variable])) set("environment", variable, value);
      // A second database finds DATABASE_URL taken.
      else if (variable.endsWith("_URL")) set("environment", `${name.toUpperCase()}_${variable}`, value);
    }
  }
  return print(document);
}
