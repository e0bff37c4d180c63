import { expect, test } from "vitest";
import { need } from "../support/parts.js";
import { projectOf, Sandbox } from "../support/sandbox.js";

const indented = (text) =>
  `services:\n  app:\n${text.replace(/^/gm, "    ")}\n  db: {image: db}\n  cache: {image: cache}\n`;
const TOP = "networks: {one: {}, two: {}}\nsecrets: {s: {file: s}, t: {file: t}}\n";

test.for([
  ["scalars and maps", "hostname: a\nulimits: {nproc: 1}", "hostname: b\nulimits: {nofile: 2}"],
  [
    "commands",
    "command: [a, b]\nentrypoint: [e]\nhealthcheck: {test: [CMD, a], retries: 2}",
    "command: c\nentrypoint: [f]\nhealthcheck: {test: [CMD, b]}",
  ],
  [
    "environment in both forms",
    "environment: [A=1, B=2, C]\nlabels: {a: b}",
    "environment: {B: x, D: y}\nlabels: [a=c, d=e]",
  ],
  ["volumes", "volumes: [./a:/a, ./b:/b:ro]", "volumes: [{type: bind, source: ./c, target: /a}, ./d:/d]"],
  ["ports", 'ports: ["19101:80", "19102:81"]', 'ports: ["19101:80", "19103:80"]'],
  ["lists", "dns: 1.1.1.1\ncap_add: [A]\nexpose: ['1']", "dns: [8.8.8.8]\ncap_add: [B, A]\nexpose: ['2']"],
  ["depends_on", "depends_on: [db]", "depends_on: {cache: {condition: service_healthy}}"],
  ["networks", "networks: [one]", "networks: {two: {aliases: [x]}}"],
  ["build", "build: ./a", "build: {args: [A=1], target: t}"],
  ["logging", "logging: {driver: a, options: {x: y}}", "logging: {driver: b, options: {z: w}}"],
  ["extra_hosts", "extra_hosts: ['a:1.1.1.1']", "extra_hosts: {b: 2.2.2.2}"],
  ["secrets", "secrets: [s]", "secrets: [t, s]"],
  [
    "!reset",
    'ports: ["19101:80"]\nenvironment: {A: b, C: d}',
    "ports: !reset []\nenvironment: {A: !reset null}",
  ],
  [
    "!override",
    'ports: ["19101:80"]\nenvironment: {A: b}',
    'ports: !override ["19102:80"]\nenvironment: !override {C: d}',
  ],
])("%s merge as Compose merges two files", async ([, base, over], context) => {
  need(context, "compose");
  const box = new Sandbox({
    ...projectOf(
      { app: `image: app\n${base}\n`, db: "image: db\n", cache: "image: cache\n" },
      `compose:\n${TOP.replace(/^/gm, "  ")}`,
    ),
    "handel.local.yml": indented(over).replace("services", "overrides"),
    "base.yml": indented(`image: app\n${base}`) + TOP,
    "over.yml": indented(over),
  });
  await box.ok("app");
  expect(await box.meaning()).toEqual(await box.meaning("base.yml", "over.yml"));
});

test("folders, the platform's file and the personal one layer in order, and explain names each", async () => {
  const system = process.platform === "darwin" ? "macos" : "linux";
  const box = new Sandbox({
    "handel.yml":
      "template-folder-path: [team, mine]\nscenarios: {all: [app]}\noverrides:\n  app: {environment: {C: config, D: config}}\n",
    "team/app.yml": "image: app\nenvironment: {A: team, B: team}\n",
    "mine/app.yml": "environment: [B=mine, C=mine]\n",
    [`handel.${system}.yml`]: "overrides:\n  app: {environment: {D: system, E: system}}\n",
    "handel.local.yml": "auto-apply: true\noverrides:\n  app:\n    environment:\n      E: local\n",
  });
  expect((await box.ok("all")).stderr).toContain("No file can turn that on");
  expect(box.services().app.environment).toEqual({
    A: "team",
    B: "mine",
    C: "config",
    D: "system",
    E: "local",
  });
  expect((await box.json("explain", "app")).values.map(({ files }) => files.join())).toEqual([
    "team/app.yml:1",
    "team/app.yml:2",
    "mine/app.yml:1",
    "handel.yml:4",
    `handel.${system}.yml:2`,
    "handel.local.yml:5",
  ]);
  expect((await box.json("status")).selection.autoApply).toBe(false);
});
