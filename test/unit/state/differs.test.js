import fc from "fast-check";
import { expect, test } from "vitest";
import { differs } from "../../../src/state/differs.ts";

test("two records differ exactly where their JSON does", () => {
  const field = fc.constantFrom(undefined, null, 1, "a");
  const records = fc.array(fc.record({ a: field, b: field }, { requiredKeys: [], noNullPrototype: true }), {
    maxLength: 1,
  });
  fc.assert(
    fc.property(records, records, (one, other) => {
      expect(differs({ list: one }, { list: other })).toBe(JSON.stringify(one) !== JSON.stringify(other));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
