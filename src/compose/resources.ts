import { type Problem, warning } from "../problem.ts";
import { interpolate, splitAtColons, type Variables } from "../text/interpolate.ts";
import { quoted } from "../text/words.ts";
import { locateIn } from "../yaml/parse.ts";
import {
  EMPTY,
  isMapping,
  listOf,
  type Mapping,
  mappingOf,
  namesOf,
  textOf,
  type Value,
  withKey,
} from "../yaml/value.ts";
import type { Service } from "./assemble.ts";

/** The top-level sections, with each named volume and network that the services use declared. */
export function declareResources(
  sections: Mapping,
  services: readonly Service[],
  variables: Variables,
): Mapping {
  // An included file may define them, and Compose refuses a second definition that differs.
  if (sections.has("include")) return sections;
  const expand = (name: string): string => interpolate(name, variables).text;
  const volumes = services.flatMap(({ definition }) =>
    listOf(definition.get("volumes")).map((mount) => volumeSource(mount, variables)),
  );
  const networks = services.flatMap(({ definition }) => namesOf(definition.get("networks")).map(expand));
  const withNetworks = declare(
    sections,
    "networks",
    networks.filter((name) => name !== "default"),
  );
  return declare(withNetworks, "volumes", volumes);
}

function declare(sections: Mapping, section: string, names: readonly string[]): Mapping {
  const declared = mappingOf(sections.get(section));
  const missing = [...new Set(names)]
    .filter((name) => /^\w[\w.-]*$/.test(name) && !declared.has(name))
    .sort();
  if (missing.length === 0) return sections;
  return withKey(sections, section, new Map([...declared, ...missing.map((name) => [name, EMPTY] as const)]));
}

function volumeSource(mount: Value, variables: Variables): string {
  if (isMapping(mount)) {
    const isVolume = textOf(mount.get("type")) === "volume";
    return isVolume ? interpolate(textOf(mount.get("source")) ?? "", variables).text : "";
  }
  const [source = "", target] = splitAtColons(textOf(mount) ?? "");
  const { text, missing } = interpolate(source, variables);
  // Compose takes a single letter before a colon for a Windows drive.
  return target === undefined || missing.length > 0 || text.length === 1 ? "" : text;
}

/** Secrets and configs cannot be declared for the user: only they know the file behind each. */
export function undeclaredResources(sections: Mapping, services: readonly Service[]): Problem[] {
  if (sections.has("include")) return [];
  return ["secrets", "configs"].flatMap((section) =>
    services.flatMap(({ definition, fragment }) =>
      listOf(definition.get(section))
        .flatMap((item) => textOf(isMapping(item) ? item.get("source") : item) ?? [])
        .filter((name) => !name.includes("$") && !mappingOf(sections.get(section)).has(name))
        .map((name) => {
          const cause = `${quoted(name)} is not declared. Add it to compose.${section} in handel.yml.`;
          return warning("undeclared-resource", `${locateIn(fragment.layers, [section, name])}: ${cause}`);
        }),
    ),
  );
}
