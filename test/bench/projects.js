import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output } from "../support/processes.js";
import { projectOf, scratchFolder } from "../support/sandbox.js";

export function fragmentText(number, mark = 0, firstPort = 10_000) {
  const variables = Array.from({ length: 7 }, (_, at) => `  SETTING_${at}: value-${number}-${at}\n`).join("");
  // Shallow, since Compose's check for cycles walks every path.
  const needs = [...new Set([Math.floor(number / 10), number % 2])].filter((other) => other < number);
  return `image: acme/service-${number}:1.0.0
environment:
${variables}  MARK: edit-${mark}
ports:
  - "${firstPort + 2 * number}:8080"
  - "${firstPort + 2 * number + 1}:9090"
${needs.length > 0 ? `depends_on:\n${needs.map((other) => `  - service-${other}\n`).join("")}` : ""}`;
}

export function generatedProject(size, config, firstPort) {
  const fragments = Array.from({ length: size }, (_, at) => [
    `service-${at}`,
    fragmentText(at, 0, firstPort),
  ]);
  return projectOf(Object.fromEntries(fragments), `port-range: 30000-32000\n${config}`);
}

export function deployedVersions(size) {
  return Object.fromEntries(Array.from({ length: size }, (_, at) => [`service-${at}`, `2.0.${at}`]));
}

/** Loads so many distinct images at once. Every tenth belongs to a repository that the project uses. */
export async function loadImages(engine, amount) {
  const folder = join(scratchFolder(), "images");
  mkdirSync(folder);
  const manifest = Array.from({ length: amount }, (_, at) => {
    const config = {
      os: "linux",
      created: "2020-01-01T00:00:00Z",
      config: { Labels: { at: `${at}` } },
      rootfs: { type: "layers", diff_ids: [] },
    };
    writeFileSync(join(folder, `${at}.json`), JSON.stringify(config));
    return {
      Config: `${at}.json`,
      Layers: [],
      RepoTags: [at % 10 === 0 ? `acme/service-${at / 10}:0.9.0` : `other/image-${at}:1`],
    };
  });
  writeFileSync(join(folder, "manifest.json"), JSON.stringify(manifest));
  await output("tar", ["-C", folder, "-cf", `${folder}.tar`, "."]);
  await engine.docker("load", "-q", "-i", `${folder}.tar`);
}
