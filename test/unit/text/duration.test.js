import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDuration } from "../../../src/text/duration.ts";

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, "": 3600 };

test("a duration is its number times its unit, and a bare number is hours", () => {
  fc.assert(
    fc.property(fc.nat(1e6), fc.constantFrom(...Object.keys(SECONDS)), (hundredths, unit) => {
      expect(parseDuration(`${hundredths / 100}${unit}`)).toBe(hundredths * 10 * SECONDS[unit]);
    }),
    { seed: 1 },
  );
});

test.each(["", "d", "-1d", "1y", "1e3", "1d2h", "Infinity"])("%j is no duration", (text) => {
  expect(parseDuration(text)).toBeUndefined();
});
