import { expect, test } from "vitest";
import { layerFiles, ProjectReader } from "../../../src/project/project.ts";
import { projectOf, Sandbox } from "../../support/sandbox.js";

test("a save parses only its own fragment, even within one tick of the clock and at the same size", () => {
  const box = new Sandbox(projectOf({ a: "image: a:1\n", b: "image: b:1\n" }));
  const reader = new ProjectReader(box.folder, {
    env: {},
    cwd: box.folder,
    home: box.root,
    platform: "linux",
    now: Date.now,
  });
  const before = reader.read(box.path("handel.yml"));
  expect(reader.read(box.path("handel.yml"))).toBe(before);
  box.write({ "fragments/a.yml": "image: a:2\n" });
  const { fragments } = reader.read(box.path("handel.yml"));
  expect(fragments.get("a").definition.get("image")).toBe("a:2");
  expect(fragments.get("b")).toBe(before.fragments.get("b"));
});

test("on a Mac, the platform's layer is handel.macos.yml", () => {
  expect(layerFiles("/p/handel.yml", "darwin")).toEqual([
    "/p/handel.yml",
    "/p/handel.macos.yml",
    "/p/handel.local.yml",
  ]);
});
