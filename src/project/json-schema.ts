// Used by the build, which writes dist/handel.schema.json.
import { type JsonSchema, toJsonSchema } from "@valibot/to-json-schema";
import { ALIASES, ConfigSchema } from "./config-schema.ts";

/** handel only warns of an unknown key, and an editor should mark it too. */
export function jsonSchema(): JsonSchema {
  const schema = toJsonSchema(ConfigSchema, {
    // A check is code, which JSON Schema cannot express.
    ignoreActions: ["check"],
    overrideSchema: ({ jsonSchema: part }) => {
      const { properties } = part;
      if (!properties) return undefined;
      const spellings = Object.values(ALIASES).flatMap(Object.entries);
      const aliases = spellings.flatMap(([alias, name]) =>
        name in properties ? [[alias, properties[name]]] : [],
      );
      const closed = { patternProperties: { "^x-": true }, additionalProperties: false };
      return { ...part, properties: { ...properties, ...Object.fromEntries(aliases) }, ...closed };
    },
  });
  return { ...schema, title: "handel.yml" };
}
