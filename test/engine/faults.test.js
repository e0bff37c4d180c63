import { existsSync, renameSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { isUntouched } from "../../src/compose/render.ts";
import { defer } from "../support/cleanup.js";
import { until } from "../support/processes.js";
import { projectOf } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";
import { useEngine } from "../support/use-engine.js";

const SEED = Number(process.env.FAULT_SEED ?? 1);
const STEPS = Number(process.env.FAULT_STEPS ?? 120);
const STEPS_BETWEEN_RESTS = 30;
const NAMES = ["a", "b", "c", "d"];

const bed = useEngine();

test(`under random faults the file is always whole, and at rest it is a one-shot run's (seed ${SEED})`, async () => {
  const { engine } = bed;
  const reference = await serveReference({ a: "0" });
  const fragment = (name, mark) =>
    `image: acme/${name}:0\nhostname: h${mark}\nports: ["${8080 + (mark % 3)}:80"]\n`;
  const texts = Object.fromEntries(NAMES.map((name) => [name, fragment(name, 0)]));
  const box = bed.sandbox(projectOf(texts, `${reference.config}port-range: 8200-8210\n`), {
    HANDEL_PASS_INTERVAL: "1h",
  });
  let watcher = await box.watch();

  const faulty = [];
  const reader = setInterval(() => {
    const text = box.read() ?? "";
    const isWhole =
      isUntouched(text) &&
      NAMES.every((name) => parse(text).services[name].image.startsWith(`acme/${name}:`));
    if (!isWhole) faulty.push(text);
  }, 5);
  defer(() => clearInterval(reader));

  const fileOf = (name) =>
    [".yaml", ".yml"]
      .map((ending) => `fragments/${name}${ending}`)
      .find((file) => existsSync(box.path(file)));
  const ifUp = (work) => (engine.daemon.isRunning ? work() : engine.start());
  const edit = (name, mark) => Object.assign(texts, { [name]: fragment(name, mark) })[name];
  const actions = {
    write: [4, (name, mark) => box.write({ [fileOf(name)]: edit(name, mark) })],
    save: [4, (name, mark) => box.save(fileOf(name), edit(name, mark))],
    rename: [
      2,
      (name) =>
        renameSync(
          box.path(fileOf(name)),
          box.path(fileOf(name).replace(/ya?ml$/, (old) => (old === "yml" ? "yaml" : "yml"))),
        ),
    ],
    break: [1, (name, mark) => box.write({ [fileOf(name)]: mark % 2 ? "" : "image: [" })],
    deploy: [
      3,
      (name, mark) =>
        Object.assign(reference, {
          answer: undefined,
          versions: { ...reference.versions, [name]: `${mark}` },
        }),
    ],
    outage: [1, () => Object.assign(reference, { answer: (_, response) => response.writeHead(500).end() })],
    build: [3, (name, mark) => ifUp(() => engine.build(`acme/${name}:built`, mark))],
    rmi: [3, (name) => ifUp(() => engine.docker("rmi", `acme/${name}:built`).catch(() => {}))],
    stopEngine: [1, () => engine.stop()],
    kill: [2, () => watcher.stop("SIGKILL").then(() => (watcher = box.start(["watch"])))],
    oneShot: [1, () => box.run("generate")],
  };
  const kinds = Object.entries(actions).flatMap(([kind, [weight]]) => Array(weight).fill(kind));
  const step = fc.tuple(fc.constantFrom(...kinds), fc.constantFrom(...NAMES), fc.nat(150));

  for (const [at, [kind, name, pause]] of fc
    .sample(fc.noBias(step), { seed: SEED, numRuns: STEPS })
    .entries()) {
    await actions[kind][1](name, at);
    // The pause is part of the random schedule, and nothing waits on it.
    await setTimeout(pause);
    if ((at + 1) % STEPS_BETWEEN_RESTS !== 0) continue;
    await ifUp(() => {});
    reference.answer = undefined;
    for (const each of NAMES) if (box.read(fileOf(each)) !== texts[each]) box.save(fileOf(each), texts[each]);
    await until(
      async () => expect(box.read(), watcher.stderr).toBe((await box.ok("generate", "--stdout")).stdout),
      60_000,
    );
    expect(watcher.isRunning, watcher.stderr).toBe(true);
  }
  expect(faulty).toEqual([]);
  expect(box.names().filter((name) => name.endsWith(".bak"))).toEqual([]);
});
