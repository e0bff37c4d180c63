// `!reset` and `!override` are used up when layers merge, but they also have to reach what a service extends.
import { EMPTY, isMapping, type Mapping, Tagged, type Value, withKey } from "../yaml/value.ts";

export type KeyPath = readonly string[];

export function taggedPaths(value: Value): KeyPath[] {
  return [...(isMapping(value) ? value : EMPTY)].flatMap(([key, item]) =>
    item instanceof Tagged ? [[key]] : taggedPaths(item).map((path) => [key, ...path]),
  );
}

/** Marks each path to replace what lies beneath it, or to remove that where the service has nothing there. */
export function retagged(service: Mapping, paths: readonly KeyPath[]): Mapping {
  return paths.reduce(retag, service);
}

function retag(parent: Mapping, [key = "", ...rest]: KeyPath): Mapping {
  const value = parent.get(key);
  if (value instanceof Tagged) return parent;
  if (rest.length === 0)
    return withKey(parent, key, new Tagged(value === undefined ? "reset" : "override", value ?? null));
  const inner = value ?? EMPTY;
  return isMapping(inner) ? withKey(parent, key, retag(inner, rest)) : parent;
}
