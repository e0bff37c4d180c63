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
  ["one port in two spellings", 'ports: ["19101:80"]', 'ports: ["0.0.0.0:19101:80"]'],
  ["a variable as a name", 'environment: ["${N:-A}=1", C]', "environment: {B: x}"],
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

test("a network's subnets merge as Compose merges them", async (context) => {
  need(context, "compose");
  const network = (config) => `networks: {one: {ipam: {config: [${config}]}}}\n`;
  const base = network("{subnet: 10.1.0.0/24, gateway: 10.1.0.1}");
  const over = network("{subnet: 10.1.0.0/24, ip_range: 10.1.0.0/25}");
  const box = new Sandbox({
    ...projectOf({ app: "image: app\nnetworks: [one]\n" }, `compose:\n  ${base}`),
    "handel.local.yml": `compose:\n  ${over}`,
    "base.yml": `services: {app: {image: app, networks: [one]}}\n${base}`,
    "over.yml": over,
  });
  await box.ok("app");
  expect(await box.meaning()).toEqual(await box.meaning("base.yml", "over.yml"));
});

test.for([
  ["the same file", "base"],
  ["another file", "{file: common.yml, service: base}"],
])("!reset and !override reach a service that is extended in %s", async ([, base], context) => {
  need(context, "compose");
  const definition = "{image: app, dns: [1.1.1.1], cap_add: [A], environment: {A: b, C: d}}";
  const box = new Sandbox({
    ...projectOf({
      base: definition,
      app: `extends: ${base}\ndns: !override [8.8.8.8]\ncap_add: !reset []\nenvironment: {A: !reset null}\n`,
      heir: 'extends: app\nports: ["19104:80"]\n',
    }),
    "common.yml": `services: {base: ${definition}}\n`,
  });
  await box.ok("app");
  const { app, heir } = (await box.meaning()).services;
  for (const service of [app, heir])
    expect([service.dns, service.cap_add, service.environment]).toEqual([["8.8.8.8"], undefined, { C: "d" }]);
});

test("a volume or network that an included file defines is not declared again", async (context) => {
  need(context, "compose");
  const box = new Sandbox({
    ...projectOf(
      { app: "image: app\nvolumes: [data:/data]\nnetworks: [one]\n" },
      "compose: {include: [more.yml]}\n",
    ),
    "more.yml": "volumes: {data: {external: true}}\nnetworks: {one: {external: true}}\n",
  });
  await box.ok("app");
  expect(await box.meaning()).toMatchObject({
    volumes: { data: { external: true } },
    networks: { one: { external: true } },
  });
});

test("a profile's scenario turns on what its services need, and not what they extend", async (context) => {
  need(context, "compose");
  const box = new Sandbox(
    projectOf({
      tool: "extends: base\nprofiles: [app]\ndepends_on: [db]\n",
      base: "image: base\nprofiles: [never]\n",
      db: "image: db\nprofiles: [data]\n",
    }),
  );
  await box.ok("app");
  expect((await box.compose("config", "--services")).trim().split("\n").sort()).toEqual(["db", "tool"]);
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
