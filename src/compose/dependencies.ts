import { isFalse, isMapping, type Mapping, namesOf, textOf, valueAt } from "../yaml/value.ts";
import { namedValues } from "./merge.ts";

export interface Dependency {
  name: string;
  /** The key of the service that names it. */
  key: string;
  required: boolean;
}

const MODE_KEYS = ["network_mode", "ipc", "pid", "uts", "cgroup"];

/** The other services of the file that a service cannot be without. */
export function dependenciesOf(service: Mapping): Dependency[] {
  const found: Dependency[] = [];
  const add = (key: string, name: string | undefined, required = true): void => {
    // A name that holds a variable is Compose's to resolve.
    if (name && !name.includes("$")) found.push({ name, key, required });
  };
  const dependsOn = service.get("depends_on");
  for (const name of namesOf(dependsOn))
    add("depends_on", name, !isFalse(valueAt(dependsOn, [name, "required"])));
  for (const link of namesOf(service.get("links"))) add("links", link.split(":")[0]);
  for (const source of namesOf(service.get("volumes_from"))) {
    if (!source.startsWith("container:")) add("volumes_from", source.replace(/^service:/, "").split(":")[0]);
  }
  add("extends", extendedService(service));
  for (const key of MODE_KEYS) add(key, namedService(textOf(service.get(key))));
  for (const context of namedValues(valueAt(service, ["build", "additional_contexts"])).values()) {
    add("build", namedService(textOf(context)));
  }
  return found;
}

/** The service of the same file that this one extends. */
export function extendedService(service: Mapping): string | undefined {
  const value = service.get("extends");
  if (!isMapping(value)) return textOf(value);
  return value.has("file") ? undefined : textOf(value.get("service"));
}

function namedService(mode: string | undefined): string | undefined {
  return mode?.startsWith("service:") ? mode.slice("service:".length) : undefined;
}
