import { expect, test } from "vitest";
import { interpolate } from "../../../src/text/interpolate.ts";

const variables = new Map(Object.entries({ A: "a", EMPTY: "" }));

test.each([
  ["$A ${A} $$A", "a a $A", []],
  ["${EMPTY:-x}|${EMPTY-x}|${NO-x}", "x||x", []],
  ["${NO:-${ALSO:-$A}}", "a", []],
  ["${A:+yes}${NO:+no}", "yes", []],
  ["$NO/${NEITHER:?why}", "/", ["NO", "NEITHER"]],
  ["${A:-open", "${A:-open", []],
])("%s gives %j", (template, text, missing) => {
  expect(interpolate(template, variables)).toEqual({ text, missing });
});
