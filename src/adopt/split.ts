import { isMap, isNode, isScalar, type Pair, type YAMLMap } from "yaml";
import { buildFragment, isServiceName } from "../compose/fragment.ts";
import { TEXT_MAPPINGS } from "../compose/service-keys.ts";
import { Failure, type Problem, warning } from "../problem.ts";
import { quoted } from "../text/words.ts";
import { locate, parseYaml, type Source, sourceAt } from "../yaml/parse.ts";
import { printEntry } from "../yaml/print.ts";
import { Literal, mappingOf, namesOf, type Value, valueAt } from "../yaml/value.ts";
import { composeReading } from "./compose-reading.ts";
import { commentsAt, keyOf, newDocument, parseEditable, print, withoutAliases } from "./document.ts";
import type { Draft } from "./draft.ts";

/** Cuts a compose file into one fragment for each service, with the comments that stood at it. */
export function splitComposeFile(source: Source): Draft {
  const definitions = mappingOf(valueAt(source.value, ["services"]));
  if (definitions.size === 0) {
    throw new Failure(
      "not-compose",
      `${locate(source, ["services"])}: there are no services here. Name a compose file that has a "services" section.`,
    );
  }
  const document = parseEditable(source.text);
  const top = withoutAliases(document.contents) as YAMLMap;
  const services = top.get("services") as YAMLMap;
  const problems: Problem[] = [];
  const fragments = new Map<string, string>();
  for (const [at, pair] of services.items.entries()) {
    const name = keyOf(pair);
    const service = sourceAt(source, ["services", name]);
    check(name, service);
    const heading = [
      ...(at === 0 && services.commentBefore ? [services.commentBefore] : []),
      ...commentsAt(pair.key),
    ];
    const definition = Object.assign(pair.value as YAMLMap, { flow: false, spaceBefore: false });
    checkSameMeaning(print(newDocument(definition)), service);
    problems.push(...keepComposeReadings(definition, service));
    fragments.set(name, print(newDocument(definition, heading.join("\n"))));
  }

  markSpelledOut(document.contents as YAMLMap, top);
  const isDropped = (pair: Pair): boolean => keyOf(pair) === "services" || keyOf(pair) === "version";
  const dropped = top.items
    .filter(isDropped)
    .flatMap((pair) => commentsAt(pair.key, isScalar(pair.value) ? pair.value : null));
  const comments = [
    document.commentBefore,
    ...commentsAt(top),
    ...dropped,
    services.comment,
    document.comment,
  ];
  const sections = Object.assign(top, {
    items: top.items.filter((pair) => !isDropped(pair)),
    commentBefore: null,
    comment: null,
  });
  return {
    fragments,
    scenarios: scenariosFor(definitions),
    sections: sections.items.length > 0 ? sections : undefined,
    // The line that names Compose's schema would mislead an editor about handel.yml.
    comment: comments
      .flatMap((comment) => comment?.split("\n") ?? [])
      .filter((line) => !line.includes("yaml-language-server"))
      .join("\n"),
    problems,
  };
}

/** A shared block is kept, since Compose shows it, but editing it would no longer change a service. */
function markSpelledOut(original: YAMLMap, copy: YAMLMap): void {
  for (const pair of copy.items) {
    const value = original.get(keyOf(pair), true);
    if (!keyOf(pair).startsWith("x-") || !isNode(value) || !value.anchor || !isNode(pair.key)) continue;
    const note = " Its values are now spelled out in the fragments. Change them there.";
    pair.key.commentBefore = [pair.key.commentBefore ?? [], note].flat().join("\n");
  }
}

function check(name: string, service: Source): void {
  if (!isServiceName(name) || name.startsWith(".")) {
    throw new Failure(
      "not-compose",
      `${locate(service)}: ${quoted(name)} cannot be the name of a fragment. Rename the service.`,
    );
  }
  const { error } = buildFragment(name, [service]);
  if (error) throw new Failure(error.code, error.message);
}

function checkSameMeaning(text: string, service: Source): void {
  const meaning = (value: Value): string => printEntry("service", value).split("\n").sort().join("\n");
  if (meaning(parseYaml(service.file, { text, lossy: false }).value) === meaning(service.value)) return;
  throw new Failure(
    "not-compose",
    `${locate(service)}: this service cannot be cut out unchanged. Write it in plain block style.`,
  );
}

function keepComposeReadings(definition: YAMLMap, service: Source): Problem[] {
  return TEXT_MAPPINGS.flatMap((path) => {
    const mapping = definition.getIn(path);
    return (isMap(mapping) ? mapping.items : []).flatMap((pair) => {
      const place = [...path, keyOf(pair)];
      const value = valueAt(service.value, place);
      const reading = value instanceof Literal ? composeReading(value.text) : undefined;
      if (!(value instanceof Literal) || !isScalar(pair.value) || reading === value.text) return [];
      Object.assign(pair.value, { value: reading, type: "QUOTE_DOUBLE", tag: undefined });
      const cause = `Compose reads the unquoted ${value.text} as "${reading}", so the fragment says that.`;
      return warning(
        "value-respelled",
        `${locate(service, place)}: ${cause} Change it there if you meant "${value.text}".`,
      );
    });
  });
}

/** Each profile becomes a scenario: its own services, and those that always start. */
function scenariosFor(definitions: ReadonlyMap<string, Value>): Map<string, string[]> {
  const profilesOf = (name: string): string[] => namesOf(valueAt(definitions.get(name), ["profiles"]));
  const names = [...definitions.keys()];
  const scenarios = new Map([["all", names]]);
  for (const profile of names.flatMap(profilesOf)) {
    const members = names.filter(
      (name) => profilesOf(name).length === 0 || profilesOf(name).includes(profile),
    );
    if (!scenarios.has(profile)) scenarios.set(profile, members);
  }
  return scenarios;
}
