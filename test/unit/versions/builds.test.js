import { expect, test } from "vitest";
import { buildsFor, indexImages } from "../../../src/versions/builds.ts";

const window = { now: 1000, since: 100, sinceText: "100ms" };

function winner(images, repository = "acme/orders") {
  const locals = images.map(([image, age, facts]) => ({
    image,
    id: image,
    created: 1000 - age,
    tagged: 1000 - age,
    hasDigest: false,
    ...facts,
  }));
  const [best] = buildsFor(repository, indexImages(locals), ["deployed"], window);
  return best && !best.rejection ? `${best.repository}:${best.tag}` : undefined;
}

test.each([
  [
    "the newest wins",
    [
      ["acme/orders:1", 9],
      ["acme/orders:2", 5],
    ],
    "acme/orders:2",
  ],
  ["one outside the window loses", [["acme/orders:1", 100]], undefined],
  ["TRUNK is ignored", [["acme/orders:TRUNK", 1]], undefined],
  [
    "a release beats a newer snapshot",
    [
      ["acme/orders:1", 9],
      ["acme/orders:2-SNAPSHOT", 1],
    ],
    "acme/orders:1",
  ],
  [
    "a snapshot beats a release that has aged out",
    [
      ["acme/orders:1", 200],
      ["acme/orders:2-SNAPSHOT", 1],
    ],
    "acme/orders:2-SNAPSHOT",
  ],
  [
    "the same repository beats a newer bare name",
    [
      ["acme/orders:1", 9],
      ["orders:2", 1],
    ],
    "acme/orders:1",
  ],
  ["another owner's image never counts", [["other/orders:1", 1]], undefined],
  [
    "a tie goes to the highest tag that is not latest",
    [
      ["acme/orders:latest", 1],
      ["acme/orders:1.9", 1],
      ["acme/orders:1.10", 1],
    ],
    "acme/orders:1.10",
  ],
  ["a pull never counts", [["acme/orders:1", 1, { hasDigest: true, tagged: 0 }]], undefined],
  [
    "a pulled image that was tagged again keeps its builder's age",
    [["acme/orders:1", 500, { hasDigest: true, tagged: 999 }]],
    undefined,
  ],
  [
    "a deployed tag with a digest is taken as pulled",
    [["acme/orders:deployed", 1, { hasDigest: true }]],
    undefined,
  ],
])("%s", (_, images, expected) => {
  expect([winner(images), winner(images.toReversed())]).toEqual([expected, expected]);
});
