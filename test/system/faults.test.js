import { randomBytes } from "node:crypto";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { need } from "../support/parts.js";
import { until } from "../support/processes.js";
import { projectOf, REPOSITORY, Sandbox } from "../support/sandbox.js";
import { serve, serveReference } from "../support/servers.js";
import { zipOf } from "../support/zip.js";

const orders = { orders: "image: orders:0\n" };

/** Runs a script in a mount namespace of its own, where `"$@"` is handel. */
function mounted(box, script) {
  return box.start([], { through: ["unshare", "-m", "sh", "-c", script, "sh"] }).ended;
}

describe("disks", () => {
  test("on a full disk the file stays whole, a seed leaves nothing, and both recover", async (context) => {
    need(context, "namespaces");
    const config = "output: out/compose.yml\nvolume-init: [{name: db, source: db.zip, target: out/db}]\n";
    const box = new Sandbox({
      ...projectOf(orders, config),
      "db.zip": zipOf([{ name: "rows", content: randomBytes(50_000) }]),
      "out/.keep": "",
    });
    const { stdout, stderr } = await mounted(
      box,
      `mount -t tmpfs -o size=256k tmpfs out; "$@" -q generate --stdout >out/compose.yml; cat /dev/zero >out/filler
       "$@" -q pin orders 1; echo $?; "$@" -q volumes init; echo $?; ls -A out; grep image out/compose.yml
       rm out/filler; "$@" -q app; ls out/db; grep image out/compose.yml`,
    );
    expect(stdout.split(/\n */)).toEqual([
      "1",
      "1",
      "compose.yml",
      "filler",
      "image: orders:0",
      "rows",
      "image: orders:1",
      "",
    ]);
    expect(stderr).toMatch(/compose.yml cannot be written: the disk is full.*\n.*would not fit the disk/);
  });

  test("a read-only project is a clear error, and a read-only state only a warning", async (context) => {
    need(context, "namespaces");
    const box = new Sandbox({ ...projectOf(orders), "../state/.keep": "" });
    const project = await mounted(box, 'mount --bind -o ro . . && cd "$PWD" && "$@" app');
    expect(project).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("cannot be written: the file system is read-only"),
    });
    const state = await mounted(box, 'mount --bind -o ro ../state ../state && "$@" app');
    expect(state).toMatchObject({ status: 0, stderr: expect.stringContaining("set HANDEL_HOME") });
    expect(box.image("orders")).toBe("orders:0");
  });

  test("with inotify exhausted, the watcher polls and prints the fix", async (context) => {
    need(context, "namespaces");
    const box = new Sandbox(projectOf(orders), { env: { HANDEL_PASS_INTERVAL: "1h" } });
    // A user namespace has limits of its own, so the machine's stay as they are.
    const through = [
      "unshare",
      "-U",
      "-r",
      "sh",
      "-c",
      'echo 1 >/proc/sys/user/max_inotify_watches && exec "$@"',
      "sh",
    ];
    const watcher = await box.watch(["watch"], { through });
    await until(() => expect(watcher.stderr).toContain("sudo sysctl fs.inotify.max_user_watches"));
    for (const tag of ["1", "22"]) {
      box.write({ "fragments/orders.yml": `image: orders:${tag}\n` });
      await until(() => box.image("orders") === `orders:${tag}`);
    }
  });
});

describe("state", () => {
  test("damaged files are set aside and reported, and the selection survives", async () => {
    const reference = await serveReference({ orders: "1" });
    const box = new Sandbox(projectOf(orders, reference.config));
    await box.ok("pin", "orders", "7");
    const folder = box.stateFile("");
    const damaged = readdirSync(folder).filter((name) => name !== "written.json");
    for (const [at, name] of damaged.entries())
      box.write({ [join(folder, name)]: ["", "{", "null", '{"format": 1}'][at % 4] });
    const watcher = await box.watch();
    await until(() => expect(watcher.stderr).toContain("selection.json was damaged. It is set aside"));
    reference.versions = { orders: "2" };
    await until(() =>
      expect(readdirSync(folder).filter((name) => name.endsWith(".damaged")).length).toBeGreaterThanOrEqual(
        damaged.length - 1,
      ),
    );
    expect([watcher.isRunning, box.image("orders")]).toEqual([true, "orders:7"]);
  });

  test("files of a newer version are left untouched", async () => {
    const box = new Sandbox(projectOf(orders));
    await box.ok("app");
    const newer = '{"format": 2, "unknown": true}';
    box.write({ [box.stateFile("history.json")]: newer });
    expect((await box.ok("pin", "orders", "1")).stderr).toContain(
      "history.json was written by a newer handel",
    );
    box.write({ [box.stateFile("selection.json")]: newer });
    expect((await box.run("unpin", "orders")).status).toBe(1);
    expect([
      box.read(box.stateFile("history.json")),
      box.read(box.stateFile("selection.json")),
      box.image("orders"),
    ]).toEqual([newer, newer, "orders:1"]);
  });

  test("format 1 opens whole", async () => {
    const box = new Sandbox(
      projectOf(
        {
          orders: 'image: orders:0\nports: ["19001:80"]\n',
          built: "image: built:0\n",
          other: "image: other:0\n",
        },
        "port-range: 19010-19020\nreference: {url: 'http://127.0.0.1:1/{env}'}\n",
      ),
    );
    await box.ok("pause");
    cpSync(join(REPOSITORY, "test/support/state-format-1"), dirname(box.stateFile("x")), { recursive: true });
    const { services, selection, problems } = await box.json("status");
    expect(problems.map(({ code }) => code)).toEqual(["docker-unreachable", "reference-unreachable"]);
    expect(selection).toMatchObject({ scenarios: ["app"], env: "prod", since: "9999w", autoApply: true });
    expect(services.map(({ image }) => image)).toEqual(["built:mine", "orders:7", "other:2"]);
    expect((await box.json("ports")).ports).toMatchObject([{ actual: 19015 }]);
    expect((await box.json("history")).entries).toMatchObject([
      { changes: [{ kind: "version", to: "orders:7" }] },
    ]);
    await box.watch();
    await until(() => expect(box.notifications()).toEqual([expect.stringContaining("other 1 → 2 (prod)")]));
  });

  test("many commands at once lose no update", async () => {
    const names = Array.from({ length: 12 }, (_, at) => `s${at}`);
    const box = new Sandbox(projectOf(Object.fromEntries(names.map((name) => [name, `image: ${name}:0\n`]))));
    const others = names.slice(0, 4).map((name) => box.sibling(name, projectOf(orders)));
    await box.watch();
    await Promise.all([
      ...names.map((name) => box.ok("pin", name, "1")),
      ...others.map((other) => other.ok("service", "add")),
    ]);
    expect(names.filter((name) => box.image(name) !== `${name}:1`)).toEqual([]);
    expect(
      JSON.parse(readFileSync(join(box.env.HANDEL_HOME, "projects.json"), "utf8")).projects,
    ).toHaveLength(4);
    expect(box.names().filter((name) => name.endsWith(".bak"))).toEqual([]);
  });
});

describe("clocks", () => {
  /** Has handel's clock stand at an offset that the test can change. */
  function withClock(box) {
    const read = `Number(require("node:fs").readFileSync(${JSON.stringify(box.path("../offset"))}, "utf8"))`;
    box.write({
      "../offset": "0",
      "../clock.cjs": `const real = Date.now; Date.now = () => real() + ${read};`,
    });
    Object.assign(box.env, {
      NODE_OPTIONS: `--require ${box.path("../clock.cjs")}`,
      HANDEL_PASS_INTERVAL: "0.2s",
    });
    return (minutes) => box.save("../offset", `${minutes * 60_000}`);
  }

  test("after a jump either way, the reference is asked at once", async () => {
    const reference = await serveReference({ orders: "1" });
    const box = new Sandbox(projectOf(orders, reference.config.replace("1s", "1w")));
    const setClock = withClock(box);
    await box.watch();
    for (const minutes of [600, -600]) {
      reference.versions = { orders: `v${minutes}` };
      setClock(minutes);
      await until(() => box.image("orders") === `orders:v${minutes}`);
    }
  });

  test("a reference that fails for long is told of once, and a sleep does not count as long", async () => {
    const reference = await serveReference({ orders: "1" });
    const box = new Sandbox(projectOf(orders, reference.config));
    const setClock = withClock(box);
    const watcher = await box.watch();
    reference.answer = (_, response) => response.writeHead(502).end();
    await until(() => watcher.stderr.includes("HTTP status 502"));
    for (let minutes = 600; box.notifications().length === 0; minutes += 4) {
      const { length } = reference.requests;
      setClock(minutes);
      await until(() => reference.requests.length > length);
    }
    Object.assign(reference, { answer: undefined, versions: { orders: "2" } });
    await until(() =>
      expect(box.notifications()).toEqual([
        expect.stringMatching(/has failed for 1\d minutes.*502/),
        "orders 1 → 2 (test)",
      ]),
    );
    expect(watcher.stderr.match(/warn .*HTTP status 502/g)).toHaveLength(1);
  });
});

describe("engines that the real one cannot stand for", () => {
  async function fakeEngine(box) {
    const engine = { name: "Engine", images: [], streams: [] };
    const answer = ({ url }, response) => {
      const name = decodeURIComponent(/^\/images\/(.+)\/json/.exec(url)?.[1]);
      const image = engine.images.find(({ Id, RepoTags }) => Id === name || RepoTags.includes(name));
      if (url.startsWith("/events")) return engine.streams.push(response) && response.flushHeaders();
      if (url.startsWith("/version"))
        return response.end(JSON.stringify({ Components: [{ Name: engine.name }] }));
      if (url.startsWith("/containers")) return response.end("[]");
      if (url.startsWith("/images/json"))
        return response.end(
          JSON.stringify(
            engine.images.map((each) => ({ ...each, Created: Date.parse(each.Created) / 1000 })),
          ),
        );
      return response.writeHead(image ? 200 : 404).end(JSON.stringify(image ?? {}));
    };
    return Object.assign(engine, await serve(answer, box.env.DOCKER_HOST.slice("unix://".length)));
  }
  const event = (Action, ID) => `${JSON.stringify({ Type: "image", Action, Actor: { ID } })}\n`;
  const image = (Id, name, Created = new Date().toISOString()) => ({
    Id,
    RepoTags: [name],
    RepoDigests: ["x@sha256:1"],
    Created,
    Metadata: { LastTagTime: new Date().toISOString() },
  });

  test("one that accepts and never answers only warns", async () => {
    const box = new Sandbox(projectOf(orders));
    await serve(() => {}, box.env.DOCKER_HOST.slice("unix://".length));
    expect((await box.ok("app")).stderr).toContain("it does not answer");
    const watcher = await box.watch();
    box.write({ "fragments/orders.yml": "image: orders:1\n" });
    await until(() => box.image("orders") === "orders:1");
    expect((await watcher.stop()).status).toBe(0);
  });

  test("Podman's names and events work, also when a line comes in pieces, over one stream for two projects", async () => {
    const box = new Sandbox(projectOf(orders), { env: { HANDEL_PASS_INTERVAL: "1h" } });
    const second = box.sibling("second", projectOf(orders));
    const engine = await fakeEngine(box);
    for (const project of [box, second]) await project.ok("service", "add");
    await box.watch(["service", "run"]);
    const bothHave = (name) =>
      until(() => expect([box.image("orders"), second.image("orders")]).toEqual([name, name]));
    await bothHave("orders:0");
    engine.images = [image("abc", "localhost/orders:dev")];
    await new Promise((resolve) => engine.streams[0].write(event("tag", "abc").slice(0, 20), resolve));
    engine.streams[0].write(event("tag", "abc").slice(20));
    await bothHave("localhost/orders:dev");
    engine.images = [];
    engine.streams[0].write(event("remove", "abc"));
    await bothHave("orders:0");
    expect(engine.streams).toHaveLength(1);
  });

  test("under Podman, a fresh image with a registry's name is a build, unless its pull was seen", async () => {
    const names = ["built", "pulled"];
    const box = new Sandbox(
      projectOf(Object.fromEntries(names.map((name) => [name, `image: a.io/${name}:0\n`]))),
    );
    const engine = Object.assign(await fakeEngine(box), { name: "Podman Engine" });
    await box.watch();
    await until(() => engine.streams.length > 0);
    engine.images = names.map((name, at) => ({ ...image(`sha256:ab${at}`, `a.io/${name}:1`), Metadata: {} }));
    engine.streams[0].write(event("pull", "sha256:ab1") + event("tag", "sha256:ab0"));
    await until(() =>
      expect(names.map((name) => box.image(name))).toEqual(["a.io/built:1", "a.io/pulled:0"]),
    );
  });

  test("an engine that records where an image came from is believed", async () => {
    const box = new Sandbox(projectOf({ built: "image: built:0\n", pulled: "image: pulled:0\n" }));
    (await fakeEngine(box)).images = [
      { ...image("1", "built:1", "1970-01-01T00:00:00Z"), Identity: { Build: [{ Ref: "x" }] } },
      { ...image("2", "pulled:1"), Identity: { Pull: [{ Repository: "docker.io/library/pulled" }] } },
    ];
    await box.ok("app");
    expect([box.image("built"), box.image("pulled")]).toEqual(["built:1", "pulled:0"]);
  });

  test("on the containerd store, only a fresh image that was neither pulled nor deployed is a build", async () => {
    const reference = await serveReference({ deployed: "2" });
    const names = ["built", "deployed", "old", "pulled"];
    const box = new Sandbox(
      projectOf(Object.fromEntries(names.map((name) => [name, `image: ${name}:0\n`])), reference.config),
    );
    const engine = await fakeEngine(box);
    engine.images = [image("1", "deployed:2"), image("2", "old:9", "2020-01-01T00:00:00Z")];
    await box.watch();
    reference.versions = { deployed: "3" };
    engine.images.push(image("3", "pulled:9"), image("4", "built:mine"));
    engine.streams[0].write(event("pull", "pulled:9") + event("tag", "4"));
    await until(() =>
      expect(names.map((name) => box.image(name))).toEqual(["built:mine", "deployed:3", "old:0", "pulled:0"]),
    );
    await box.ok("generate", "--check");
  });
});
