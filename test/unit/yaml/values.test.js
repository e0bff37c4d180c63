import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { parseYaml } from "../../../src/yaml/parse.ts";
import { printEntry } from "../../../src/yaml/print.ts";
import { toPlain } from "../../../src/yaml/value.ts";
import { need } from "../../support/parts.js";
import { Sandbox } from "../../support/sandbox.js";

const TRICKY = [
  "1.10",
  "0755",
  "yes",
  "No",
  "1234e56",
  "22:22",
  "~",
  "null",
  "2001-12-14",
  ".inf",
  "<<",
  "=",
  "a: b",
  "a #b",
  "- a",
  "a\n\n",
  " a\nb",
];
const text = fc.oneof(
  fc.constantFrom(...TRICKY),
  fc.string({ unit: "grapheme" }),
  fc.string({ unit: fc.constantFrom(..."ab1 .:#-/\n\t'\"\\{}[]&*!|>%@`\x1b\x85\u2028") }),
);

test("any value is read back as it was printed, by YAML 1.1, by 1.2 and by handel", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.constant(null),
      fc.array(tie("value")),
      fc.array(fc.tuple(text, tie("value"))).map((pairs) => new Map(pairs)),
    ),
  }));
  fc.assert(
    fc.property(value, (value) => {
      const printed = printEntry("key", value);
      const readings = [
        parse(printed, { version: "1.2" }),
        toPlain(parseYaml("f", { text: printed, lossy: false }).value),
      ];
      // This library's 1.1 mode takes even a quoted << for a merge.
      if (!printed.includes("<<")) readings.push(parse(printed, { version: "1.1" }));
      for (const reading of readings) expect(reading).toEqual({ key: toPlain(value) });
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("Compose reads any text as it was printed", async (context) => {
  need(context, "compose");
  const texts = [...TRICKY, ...fc.sample(text, { seed: 1, numRuns: 500 })].filter(
    (each) => !each.includes("$"),
  );
  const environment = new Map(texts.map((each, at) => [`V${at}`, each]));
  const service = new Map(Object.entries({ image: "a", environment }));
  const box = new Sandbox({ "compose.yml": printEntry("services", new Map([["a", service]])) });
  expect((await box.meaning()).services.a.environment).toEqual(Object.fromEntries(environment));
});
