import { cpSync, renameSync, statSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { need } from "../support/parts.js";
import { output, until } from "../support/processes.js";
import { projectOf, Sandbox } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";

// With the periodic pass out of reach, only the trigger under test can cause a write.
const env = { HANDEL_PASS_INTERVAL: "1h" };
const image = (tag) => `image: orders:${tag}\n`;

async function watched(config = "") {
  const box = new Sandbox(projectOf({ orders: image(1) }, config), { env });
  const watcher = await box.watch();
  return { box, watcher, follows: (tag) => until(() => expect(box.image("orders")).toBe(`orders:${tag}`)) };
}

describe("files", () => {
  test("saves in place and by rename are followed, and logged", async () => {
    const { box, watcher, follows } = await watched();
    for (let tag = 2; tag < 12; tag++) {
      if (tag % 2) box.save("fragments/orders.yml", image(tag));
      else box.write({ "fragments/orders.yml": image(tag) });
      await follows(tag);
    }
    await until(() => expect(watcher.stderr).toContain("orders 10 → 11 (fragment)"));
  });

  test.each(["fragments", "."])("the folder %s is removed and restored", async (name) => {
    const { box, watcher, follows } = await watched();
    cpSync(box.path(name), box.path("../spare"), { recursive: true });
    box.remove(name);
    await until(() => expect(watcher.stderr).toMatch(/error .*does not exist/));
    cpSync(box.path("../spare"), box.path(name), { recursive: true });
    for (const tag of [2, 3]) {
      box.write({ "fragments/orders.yml": image(tag) });
      await follows(tag);
    }
  });

  test("a folder swapped in one go is followed", async () => {
    const { box, follows } = await watched();
    for (const tag of [2, 4]) {
      box.remove("fragments");
      box.write({ "fragments/orders.yml": image(tag) });
      await follows(tag);
      box.write({ "fragments/orders.yml": image(tag + 1) });
      await follows(tag + 1);
    }
  });

  test("a new template path, a link's target, a personal layer and .env are followed", async () => {
    const { box, follows } = await watched();
    box.write({ "shared/real.yml": image(2), "other/.keep": "" });
    symlinkSync("../shared/real.yml", box.path("other/orders.yml"));
    box.save("handel.yml", box.read("handel.yml").replace("./fragments", "${FOLDER:-other}"));
    await follows(2);
    box.save("shared/real.yml", image(3));
    await follows(3);
    box.write({ "handel.local.yml": "overrides:\n  orders: {image: orders:4}\n" });
    await follows(4);
    box.remove("handel.local.yml");
    await follows(3);
    box.write({ ".env": "FOLDER=fragments\n" });
    await follows(1);
  });

  test("a pass that no file event asked for does not read half of a checkout either", async () => {
    const box = new Sandbox({ ...projectOf({ orders: image(1) }), ".git/index.lock": "" }, { env });
    const watcher = box.start(["watch"]);
    await until(() => watcher.stderr.includes("watching"));
    watcher.send("SIGHUP");
    await until(() => watcher.stderr.includes("SIGHUP"));
    expect(box.read()).toBeUndefined();
    box.write({ "fragments/orders.yml": image(2) });
    box.remove(".git/index.lock");
    await until(() => box.image("orders") === "orders:2");
    await watcher.stop();
    expect(watcher.stderr.match(/ wrote | error /g)).toEqual([" wrote "]);
  });

  test("a branch switch is one write", async (context) => {
    need(context, "git");
    const fragments = (tag) =>
      Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`s${tag}-${at}`, image(tag)]));
    const box = new Sandbox(
      { ...projectOf({ orders: image(1), ...fragments(1) }), ".gitignore": "docker-compose.yml\n" },
      { env },
    );
    const git = (...args) =>
      output("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], {
        cwd: box.folder,
        env: box.env,
      });
    for (const args of [
      ["init", "-b", "one"],
      ["add", "."],
      ["commit", "-m", "one"],
      ["checkout", "-b", "two"],
    ])
      await git(...args);
    box.remove("fragments");
    box.write(projectOf({ orders: image(2), ...fragments(2) }));
    for (const args of [
      ["add", "-A"],
      ["commit", "-m", "two"],
    ])
      await git(...args);
    const watcher = await box.watch();
    await git("checkout", "one");
    await until(() => expect(box.image("orders")).toBe("orders:1"));
    await watcher.stop();
    expect(watcher.stderr.match(/ wrote | error /g)).toEqual([" wrote ", " wrote "]);
  });

  test("a broken file keeps the last good one, is logged once, and is told when it lasts", async () => {
    const { box, watcher, follows } = await watched();
    const before = box.read();
    box.write({ "fragments/orders.yml": "image: [\n" });
    await until(() =>
      expect(box.notifications()).toEqual([expect.stringContaining("fragments/orders.yml:2")]),
    );
    expect(box.read()).toBe(before);
    expect((await box.json("status")).problems).toMatchObject([{ code: "invalid-yaml" }]);
    box.write({ "fragments/orders.yml": image(2) });
    await follows(2);
    expect(watcher.stderr.match(/ error /g)).toHaveLength(1);
  });

  test("a deleted output comes back, and a hand edit is copied and told of", async () => {
    const { box, follows } = await watched();
    box.remove("docker-compose.yml");
    await follows(1);
    box.write({ "docker-compose.yml": box.read().replace("orders:1", "orders:mine") });
    await follows(1);
    await until(() => expect(box.notifications()).toEqual([expect.stringContaining("edited by hand")]));
    expect(box.read(box.names().find((name) => name.endsWith(".bak")))).toContain("orders:mine");
  });

  test("a project that is moved away and back resumes", async () => {
    const { box, watcher, follows } = await watched();
    renameSync(box.folder, `${box.folder}-moved`);
    await until(() => expect(watcher.stderr).toMatch(/error .*does not exist/));
    expect(box.names("..")).not.toContain("shop");
    renameSync(`${box.folder}-moved`, box.folder);
    box.write({ "fragments/orders.yml": image(2) });
    await follows(2);
  });
});

describe("the reference", () => {
  test.each(["1s", '"* * * * * *"', "1.3s"])("is polled with poll: %s", async (poll) => {
    const reference = await serveReference({ orders: "2" });
    const { box, watcher, follows } = await watched(reference.config.replace("1s", poll));
    expect(box.image("orders")).toBe("orders:2");
    reference.versions = { orders: "3" };
    await follows(3);
    await until(() => expect(watcher.stderr).toContain("orders 2 → 3 (test)"));
  });

  test("an answer that differs only in its time stamp writes nothing to the disk", async () => {
    const reference = await serveReference();
    reference.answer = (_, response) =>
      response
        .setHeader("etag", `"${Date.now()}"`)
        .end(`[{"name": "orders", "version": "2", "at": ${Date.now()}}]`);
    const { box } = await watched(reference.config);
    const stamps = () =>
      [box.stateFile(""), box.stateFile("../../locks"), box.folder].map((path) => statSync(path).mtimeMs);
    const before = stamps();
    await until(() => reference.requests.length >= 4);
    expect(stamps()).toEqual(before);
  });

  test("a reference that hangs does not hold up a save, and one that recovers is followed", async () => {
    const reference = await serveReference({ orders: "2" });
    const { box, follows } = await watched(reference.config);
    const held = await new Promise((resolve) => {
      reference.answer = (_, response) => resolve(response);
    });
    box.write({ "fragments/orders.yml": `${image(1)}hostname: saved\n` });
    await until(() => expect(box.services().orders).toEqual({ image: "orders:2", hostname: "saved" }));
    expect(held.destroyed).toBe(false);
    Object.assign(reference, { answer: undefined, versions: { orders: "3" } });
    held.writeHead(500).end();
    await follows(3);
  });
});

describe("the process", () => {
  test.each(["SIGTERM", "SIGINT"])("%s ends it with status 0", async (signal) => {
    expect((await (await watched()).watcher.stop(signal)).status).toBe(0);
  });

  test("SIGHUP looks at everything again", async () => {
    const reference = await serveReference({ orders: "2" });
    const { watcher, follows } = await watched(reference.config.replace("1s", "1w"));
    reference.versions = { orders: "3" };
    watcher.send("SIGHUP");
    await follows(3);
    expect(watcher.isRunning).toBe(true);
  });

  test("a second watcher names the first, and a killed one blocks nobody", async () => {
    const { box, watcher } = await watched();
    expect(await box.run("watch")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`pid ${watcher.pid}`),
    });
    await watcher.stop("SIGKILL");
    const { pid } = await box.watch();
    expect((await box.json("status")).watcher).toEqual({ kind: "watch", pid });
  });

  test("it takes its scenario from the command line, and then follows the selection", async () => {
    const box = new Sandbox(
      { ...projectOf({ orders: image(1) }), "fragments/a.yml": image(1), "fragments/b.yml": image(1) },
      { env },
    );
    expect((await box.run("watch", "nope")).status).toBe(1);
    await box.watch(["watch", "a"]);
    expect(Object.keys(box.services())).toEqual(["a"]);
    await box.ok("use", "b");
    box.write({ "fragments/b.yml": image(2) });
    await until(() => expect(box.services()).toEqual({ b: { image: "orders:2" } }));
  });

  test("it starts on a broken project, and takes it up once that is mended", async () => {
    const box = new Sandbox({ ...projectOf({ orders: image(1) }), "handel.yml": "scenarios: [" }, { env });
    await box.watch(["watch", "orders"]);
    box.write({ "handel.yml": "template-folder-path: fragments\nscenarios: {}\n" });
    await until(() => expect(box.image("orders")).toBe("orders:1"));
  });
});

test("a large project is followed too, and V8 takes every flag that is set for it", async () => {
  const fragments = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`s${at}`, image(1)]));
  const box = new Sandbox(projectOf(fragments), { env });
  const watcher = await box.watch();
  box.write({ "fragments/s7.yml": image(2) });
  await until(() => box.image("s7") === "orders:2");
  const { stdout, stderr } = await watcher.stop();
  expect([stdout, stderr.replace(/^\d{4}-.*\n/gm, "")]).toEqual(["", ""]);
});
