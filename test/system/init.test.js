import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { need } from "../support/parts.js";
import { until } from "../support/processes.js";
import { HANDEL, REPOSITORY, Sandbox } from "../support/sandbox.js";
import { inTerminal } from "../support/terminal.js";

const COMPOSE_FILE = `# The whole shop.
version: "3.9"
name: shop
x-common: &common
  restart: unless-stopped # Survives a reboot.
  environment: &env
    TZ: UTC
services:
  # The first service.
  web: &web
    <<: *common
    build: ./web
    ports:
      - 80:80 # Plain HTTP.
      - "22:22"
    environment:
      <<: *env
      EMPTY:
      TEXT: |
        one

        two
      PRICE: $$5
    depends_on: [db]

  # Shares all of web.
  worker:
    <<: [*web, *common]
    ports: []
    command: ["work", "--fast"]
  db: {image: "postgres:17", volumes: ["data:/var/lib/data"], secrets: [key], networks: [back]}
  tool:
    image: tool
    profiles: [debug]
    environment: *env
# Kept between runs.
volumes:
  data:
networks:
  back: {internal: true}
secrets:
  key: {file: ./key.txt}
`;

describe("init --from", () => {
  test("the file means the same afterwards, and its comments are kept", async (context) => {
    need(context, "compose");
    const box = new Sandbox({ "compose.yaml": COMPOSE_FILE, ".gitignore": "node_modules" });
    const before = await box.meaning("compose.yaml");
    await box.ok("init", "--from", "compose.yaml");
    expect(await box.meaning()).toEqual(before);
    const written = ["handel.yml", ...box.names("fragments").map((name) => `fragments/${name}`)]
      .map((name) => box.read(name))
      .join("");
    for (const comment of COMPOSE_FILE.match(/# .*/g)) expect(written).toContain(comment);
    expect(box.read("fragments/worker.yml")).toMatch(/^# Shares all of web/);
    expect(box.read("handel.yml")).toContain("Change them there.\n  x-common:");
    expect(parse(box.read("handel.yml")).scenarios).toEqual({
      all: ["web", "worker", "db", "tool"],
      debug: ["web", "worker", "db", "tool"],
    });
    expect([box.read("compose.yaml"), box.read(box.names().find((name) => name.endsWith(".bak")))]).toEqual([
      undefined,
      COMPOSE_FILE,
    ]);
    expect(box.read(".gitignore")).toMatch(/^node_modules\n\/docker-compose.yml\n\/handel.local.yml\n/);
  });

  test("an unquoted value keeps the meaning that Compose gave it", async (context) => {
    need(context, "compose");
    const values =
      "1.10 0755 1_000 0x1F 1234e56 True 1000000.0 123456.7 1234567.5 0.00001 089 -0 +5 1e3 .5 2001-12-14 2001-12-14T01:02:03Z 12345678901234567890123 yes 8".split(
        " ",
      );
    const box = new Sandbox({
      "compose.yml": `services:\n  a:\n    image: a\n    environment:\n${values.map((value, at) => `      V${at}: ${value}\n`).join("")}`,
    });
    const before = await box.meaning("compose.yml");
    expect((await box.ok("init", "--from", "compose.yml")).stderr).toContain(
      'compose.yml:5:7: Compose reads the unquoted 1.10 as "1.1"',
    );
    expect(await box.meaning()).toEqual(before);
  });

  test("a file in a folder below keeps its relative paths, and nothing is overwritten", async (context) => {
    need(context, "compose");
    const box = new Sandbox({
      "deploy/docker-compose.yml": "services:\n  a: {build: ../app}\n",
      "fragments/a.yml": "mine",
    });
    const before = await box.meaning("deploy/docker-compose.yml");
    await box.ok("init", "--from", "deploy/docker-compose.yml");
    expect([await box.meaning("deploy/docker-compose.yml"), box.read("fragments/a.yml")]).toEqual([
      before,
      "mine",
    ]);
    expect(await box.run("init", "--with", "redis")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("exists already"),
    });
  });

  test.each(["services:\n  a: {ports: [1]}\n", "services: [", "just: text\n"])(
    "%j is refused, and nothing is written",
    async (text) => {
      const box = new Sandbox({ "compose.yml": text });
      expect(await box.run("init", "--from", "compose.yml")).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/compose.yml:\d+:\d+: /),
      });
      expect(box.names()).toEqual(["compose.yml"]);
    },
  );

  test.each(["templateFolderPath: ./templates/\n", "---\n"])(
    "a container-juggler.yml that starts %j is accepted",
    async (start) => {
      const rest =
        "scenarios:\n  all: [db] # Everything.\nvolume-init:\n  - {name: d, source: $NONE/d.zip, target: ./d}\n";
      const box = new Sandbox({ "container-juggler.yml": start + rest, "templates/db.yml": "image: db:1\n" });
      await box.ok("init", "--from", "container-juggler.yml");
      expect((await box.ok("all")).stderr).toContain("the volume d is skipped");
      expect([box.image("db"), box.read("handel.yml").includes("# Everything.")]).toEqual(["db:1", true]);
    },
  );
});

describe("prompts", () => {
  test.for([
    [{ "compose.yaml": "services: {a: {image: a}}\n" }, "[Y/n]", "\n", ["a"]],
    [{}, "Which of these", "redis node\n", ["node", "redis"]],
  ])(
    "on a terminal it asks, and elsewhere it says what to run (%#)",
    async ([files, question, answer, services], context) => {
      need(context, "linux", "script");
      const box = new Sandbox(files);
      expect(await box.run("init")).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("handel init --from"),
      });
      const asking = inTerminal(box, "init");
      await until(() => asking.stdout.includes(question));
      asking.stdin.write(answer);
      expect((await asking.ended).status).toBe(0);
      expect(Object.keys(box.services())).toEqual(services);
    },
  );
});

describe("the catalogue", () => {
  const all = readdirSync(join(REPOSITORY, "catalogue")).map((file) => file.replace(".yml", ""));
  const apps = ["node", "python", "php", "go", "ruby"];
  const stores = ["postgres", "mysql", "mariadb", "mongodb", "redis", "memcached", "kafka", "elasticsearch"];
  const choices = [
    ...all.map((name) => [name]),
    ...apps.flatMap((app) => stores.map((store) => [app, store])),
    all,
  ];

  test.for(choices.map((names) => names.join()))("Compose accepts %s", async (names, context) => {
    need(context, "compose");
    const box = new Sandbox();
    await box.ok("init", "--with", names);
    const { services } = await box.meaning();
    expect(Object.keys(services)).toEqual(names.split(",").sort());
    for (const [name, { image, ports, healthcheck, depends_on = {} }] of Object.entries(services)) {
      expect([
        /:v?\d+\.\d+/.test(image),
        ports.every(({ host_ip }) => host_ip === "127.0.0.1"),
        "test" in healthcheck,
      ]).toEqual([true, true, true]);
      for (const store of apps.includes(name) ? stores.filter((other) => other in services) : []) {
        expect(depends_on[store].condition).toBe("service_healthy");
      }
    }
  });

  test("add wires a new store to the app, joins the scenario, and keeps existing passwords", async () => {
    const box = new Sandbox({ ".env": "POSTGRES_PASSWORD=mine" });
    await box.ok("init", "--with", "node");
    await box.ok("add", "postgresql", "redis");
    expect(box.services().node).toMatchObject({
      depends_on: { postgres: { condition: "service_healthy" }, redis: { condition: "service_healthy" } },
      environment: { DATABASE_URL: "postgresql://app:${POSTGRES_PASSWORD}@postgres:5432/app" },
    });
    expect(parse(box.read("handel.yml")).scenarios.all).toEqual(["node", "postgres", "redis"]);
    expect(box.read(".env")).toMatch(/^POSTGRES_PASSWORD=mine\nREDIS_PASSWORD=[\da-f]{32}\n$/);
    expect((await box.run("add", "redis")).status).toBe(1);
    expect((await box.run("add", "postgress")).stderr).toContain('Did you mean "postgres"?');
  });

  test.each([
    ["[]", "[redis]"],
    ["[a] # Note.", "[a, redis] # Note."],
    ["\r\n  - a # Note.\r\n  b: []", "\r\n  - a # Note.\r\n  - redis\r\n  b: []"],
  ])("add inserts into %j and touches nothing else", async (before, after) => {
    const config = (list) => `template-folder-path: f\nscenarios:\n  all: ${list}\n`;
    const box = new Sandbox({ "handel.yml": config(before), "f/a.yml": "image: a\n" });
    await box.ok("add", "redis");
    expect(box.read("handel.yml")).toBe(config(after));
  });
});

test("the schema that init refers to accepts real files, and marks a misspelt key", async () => {
  const box = new Sandbox();
  await box.ok("init", "--with", "redis");
  const schema = box.read(/\$schema=(.*)/.exec(box.read("handel.yml"))[1]);
  expect(schema).toBe(readFileSync(join(dirname(HANDEL), "handel.schema.json"), "utf8"));
  const isValid = new Ajv({ strict: false }).compile(JSON.parse(schema));
  const shop = parse(readFileSync(join(REPOSITORY, "examples/shop/handel.yml"), "utf8"));
  const files = [
    parse(box.read("handel.yml")),
    shop,
    { volumes: [], reference: { jq_filter: "." } },
    { scenario: {} },
    { "port-conflicts": "no" },
  ];
  expect(files.map((file) => isValid(file))).toEqual([true, true, true, false, false]);
});
