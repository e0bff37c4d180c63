import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, test } from "vitest";
import { defer } from "../support/cleanup.js";
import { until } from "../support/processes.js";
import { projectOf, Sandbox } from "../support/sandbox.js";
import { holdPort, portBlock } from "../support/servers.js";

const publishing = (...ports) => `image: x\nports: ${JSON.stringify(ports)}\n`;
const rangeAfter = (port, last = 19) => `port-range: ${port + 10}-${port + last}\n`;
const portsOf = (box) => Object.values(box.services()).map(({ ports }) => ports);

test("each form moves with only its host port changed, and never onto a declared port", async () => {
  const p = portBlock();
  const box = new Sandbox({
    ...projectOf(
      {
        a: publishing(`${p}:80`, `${p + 1}-${p + 2}:81-82`, `${p + 3}:53/udp`),
        b: publishing(`127.0.0.1:${p}:80`, `${p + 1}-${p + 2}:81-82`, `${p + 3}:53`, "9000"),
        c: publishing({ target: 80, published: `\${WEB:-${p}}`, name: "web" }, `[::1]:${p + 3}:53/udp`),
      },
      rangeAfter(p),
    ),
    "fragments/unused.yml": publishing(`${p + 10}:80`),
  });
  const { stderr } = await box.ok("app");
  expect(portsOf(box)).toEqual([
    [`${p}:80`, `${p + 1}-${p + 2}:81-82`, `${p + 3}:53/udp`],
    [`127.0.0.1:${p + 11}:80`, `${p + 12}-${p + 13}:81-82`, `${p + 3}:53`, "9000"],
    [{ target: 80, published: `${p + 14}`, name: "web" }, `[::1]:${p + 11}:53/udp`],
  ]);
  expect(stderr).toContain(`b moved from port ${p} to ${p + 11}: the service a has ${p}.`);
  expect((await box.ok("ports")).stdout).toMatch(
    new RegExp(`b +127.0.0.1:${p} +127.0.0.1:${p + 11} +the service a has`),
  );
});

test("two specific addresses do not collide", async () => {
  const p = portBlock();
  const box = new Sandbox(
    projectOf({ a: publishing(`127.0.0.1:${p}:80`), b: publishing(`127.0.0.2:${p}:80`) }, rangeAfter(p)),
  );
  await box.ok("app");
  expect(portsOf(box)).toEqual([[`127.0.0.1:${p}:80`], [`127.0.0.2:${p}:80`]]);
});

test("a port that a process holds moves, stays moved, and returns when it is free", async () => {
  const p = portBlock();
  const box = new Sandbox(projectOf({ a: publishing(`${p}:80`) }, rangeAfter(p)));
  const [free, freeInRange] = [await holdPort(p), await holdPort(p + 10, "127.0.0.1")];
  expect((await box.ok("app")).stderr).toContain(`(pid ${process.pid}) has ${p}`);
  await freeInRange();
  await box.ok("app");
  expect(portsOf(box)).toEqual([[`${p + 11}:80`]]);
  await free();
  await box.ok("app");
  expect(portsOf(box)).toEqual([[`${p}:80`]]);
});

test("a UDP socket displaces only the UDP port", async () => {
  const p = portBlock();
  const socket = createSocket("udp4").bind(p);
  defer(() => socket.close());
  await once(socket, "listening");
  const box = new Sandbox(projectOf({ a: publishing(`${p}:53`, `${p}:53/udp`) }, rangeAfter(p)));
  await box.ok("app");
  expect(portsOf(box)).toEqual([[`${p}:53`, `${p + 10}:53/udp`]]);
});

test("another project's port counts until its file is gone", async () => {
  const p = portBlock();
  const files = projectOf({ a: publishing(`${p}:80`) }, rangeAfter(p));
  const first = new Sandbox(files);
  const second = first.sibling("second", files);
  await first.ok("app");
  expect((await second.ok("app")).stderr).toContain(`a of ${first.folder} has ${p}`);
  await first.ok("app");
  expect([portsOf(first), portsOf(second)]).toEqual([[[`${p}:80`]], [[`${p + 10}:80`]]]);
  first.remove(".");
  await second.ok("app");
  expect(portsOf(second)).toEqual([[`${p}:80`]]);
});

test("a newcomer to the scenario is the one that moves", async () => {
  const p = portBlock();
  const box = new Sandbox(projectOf({ a: publishing(`${p}:80`), b: publishing(`${p}:80`) }, rangeAfter(p)));
  await box.ok("b");
  await box.ok("app");
  expect(portsOf(box)).toEqual([[`${p + 10}:80`], [`${p}:80`]]);
});

test("warn suggests, while fail and a full range leave the file", async () => {
  const p = portBlock();
  const fragments = Object.fromEntries(["a", "b", "c"].map((name) => [name, publishing(`${p}:80`)]));
  const box = new Sandbox(projectOf(fragments, `${rangeAfter(p)}port-conflicts: warn\n`));
  expect((await box.ok("app")).stderr).toContain(
    `c wants port ${p}, but the service a has it. Port ${p + 11} is free.`,
  );
  const before = box.read();
  expect(portsOf(box).flat()).toEqual(Array(3).fill(`${p}:80`));
  for (const [config, cause] of [
    ["port-conflicts: fail\n", "b wants port"],
    [rangeAfter(p, 10), "has no free port left"],
  ]) {
    box.write({ ...projectOf(fragments, config), "fragments/a.yml": `${fragments.a}hostname: new\n` });
    expect(await box.run("app")).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
    expect(box.read()).toBe(before);
  }
});

test("a watcher does not undo a command's move on the strength of an old reading", async () => {
  const port = portBlock();
  const web = `image: a\nports: ["${port}:80"]\n`;
  const files = projectOf({ web }, `port-range: ${port + 1}-${port + 9}\n`);
  const box = new Sandbox(files, { env: { HANDEL_PASS_INTERVAL: "1h" } });
  const portsAfterBoth = async (hostname) => {
    await box.ok("app");
    box.write({ "fragments/web.yml": `${web}hostname: ${hostname}\n` });
    await until(() => box.services().web.hostname === hostname);
    return box.services().web.ports;
  };
  await box.watch();
  const free = await holdPort(port);
  expect(await portsAfterBoth("away")).toEqual([`${port + 1}:80`]);
  await free();
  expect(await portsAfterBoth("back")).toEqual([`${port}:80`]);
});

test("the watcher notices a port that is taken later, and tells of the move", async () => {
  const p = portBlock();
  const box = new Sandbox(projectOf({ a: publishing(`${p}:80`) }, rangeAfter(p)), {
    env: { HANDEL_PASS_INTERVAL: "0.2s" },
  });
  await box.watch();
  await holdPort(p);
  await until(() =>
    expect(box.notifications()).toEqual([expect.stringContaining(`a port ${p} → ${p + 10}`)]),
  );
  expect(portsOf(box)).toEqual([[`${p + 10}:80`]]);
});
