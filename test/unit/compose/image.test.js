import fc from "fast-check";
import { expect, test } from "vitest";
import { compareTags, isValidTag, normalImage, parseImage } from "../../../src/compose/image.ts";

test("an image splits into the parts that it was made of", () => {
  const registry = fc.constantFrom(
    "",
    "host:5000/",
    "[::1]:5000/",
    "${REGISTRY:-host:5000}/",
    "docker.io/library/",
  );
  const path = fc.stringMatching(/^[a-z]{1,5}(\/[a-z\d_-]{1,5}){0,2}$/);
  const tag = fc.option(fc.oneof(fc.stringMatching(/^\w[\w.-]{0,9}$/), fc.constant("${TAG:-a/b}")), {
    nil: undefined,
  });
  const digest = fc.option(fc.constant("sha256:abc"), { nil: undefined });
  fc.assert(
    fc.property(registry, path, tag, digest, (registry, path, tag, digest) => {
      const image = `${registry}${path}${tag ? `:${tag}` : ""}${digest ? `@${digest}` : ""}`;
      expect(parseImage(image)).toEqual({ repository: registry + path, tag, digest });
    }),
    { seed: 1 },
  );
});

test.each(["docker.io/library/redis", "library/redis:latest", "localhost/redis", "index.docker.io/redis"])(
  "%s is redis:latest",
  (image) => {
    expect(normalImage(image)).toBe("redis:latest");
  },
);

test("a valid tag can hold no YAML, variable or escape", () => {
  expect(["1\n", "a b", "$X", "-a", "", "a".repeat(129), "é"].filter(isValidTag)).toEqual([]);
});

test("tags sort by their numbers", () => {
  expect(["1.10", "1.9", "1.9-rc"].sort(compareTags)).toEqual(["1.9", "1.9-rc", "1.10"]);
});
