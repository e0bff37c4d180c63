import { cpSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { need } from "../support/parts.js";
import { run, until } from "../support/processes.js";
import { HANDEL, projectOf, Sandbox } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";
import { DESKTOP_PARTS, SYSTEMD_PARTS, startDesktop, startSystemd } from "../support/session.js";

const ODD = `odd %h $HOME & "it's" \\ é`;
const fragments = { orders: "image: orders:0\n", payments: "image: payments:0\n" };

beforeEach((context) => need(context, ...SYSTEMD_PARTS, ...DESKTOP_PARTS));

async function servicePid(box, other) {
  return until(async () => {
    const { pid } = await box.json("service", "status");
    return pid !== other && pid;
  });
}

test("a new deployment is one notification, and a killed service comes back without repeating it", async () => {
  const reference = await serveReference({ orders: "1.0.4", payments: "2.0" });
  const box = new Sandbox(projectOf(fragments, reference.config), { name: ODD });
  box.env.HANDEL_HOME = join(box.root, `state ${ODD}`);
  const desktop = await startDesktop(box);
  const systemctl = await startSystemd(box);
  expect((await box.ok("service", "install")).stdout).toContain("The service is running");
  const unit = join(box.env.HOME, ".config/systemd/user/handel.service");
  expect(await run("systemd-analyze", ["--user", "verify", unit], { env: box.env })).toMatchObject({
    status: 0,
    output: "",
  });
  expect(await systemctl("is-enabled", "handel")).toBe("enabled\n");
  await until(() => box.image("orders") === "orders:1.0.4");

  reference.versions = { orders: "1.0.5", payments: "2.1" };
  const first = "orders 1.0.4 → 1.0.5 (test)\npayments 2.0 → 2.1 (test)";
  await until(() => expect(desktop.bodies()).toEqual([first]));
  expect(box.image("orders")).toBe("orders:1.0.5");

  const pid = await servicePid(box);
  process.kill(pid, "SIGKILL");
  await servicePid(box, pid);
  // A repeat would come before, or with, the next notification.
  reference.versions = { orders: "1.0.6", payments: "2.1" };
  await until(() => expect(desktop.bodies()).toEqual([first, "orders 1.0.5 → 1.0.6 (test)"]));
});

test("install can be repeated, each command does what it says, and uninstall keeps the state", async () => {
  const box = new Sandbox(projectOf(fragments));
  const systemctl = await startSystemd(box);
  await box.ok("service", "install");
  const pid = await servicePid(box);
  await box.ok("service", "install");
  await systemctl("reload", "handel");
  await until(async () => expect((await box.ok("service", "logs")).stdout).toContain("SIGHUP"));
  expect(await servicePid(box)).toBe(pid);
  await box.ok("service", "restart");
  await servicePid(box, pid);
  await box.ok("service", "stop");
  expect(await box.run("service", "status")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("not running"),
  });
  await box.ok("service", "start");
  await box.ok("service", "uninstall");
  expect(JSON.parse((await box.run("service", "status", "--json")).stdout)).toMatchObject({
    installed: false,
    running: false,
    projects: [{ folder: box.folder }],
  });
  expect(existsSync(join(box.env.HANDEL_HOME, "service"))).toBe(false);
  expect(await systemctl("list-unit-files")).not.toContain("handel");
});

test("it picks up an upgrade, and survives the removal of its Node together with handel", async () => {
  const box = new Sandbox(projectOf(fragments), { env: { HANDEL_PASS_INTERVAL: "0.2s" } });
  const version = join(box.root, "versions", ODD.replace("\\", ""));
  mkdirSync(version, { recursive: true });
  cpSync(dirname(HANDEL), join(version, "dist"), { recursive: true });
  cpSync(process.execPath, join(version, "node"));
  await startSystemd(box);
  const installed = await run(
    join(version, "node"),
    [join(version, "dist", "handel.js"), "service", "install"],
    { cwd: box.folder, env: box.env },
  );
  expect(installed.status, installed.output).toBe(0);

  const entry = join(version, "dist", "handel.js");
  box.save(entry, readFileSync(entry, "utf8").replace(/(?<=["`])\d+\.\d+\.\d+/g, "99.0.0"));
  await until(async () => (await box.json("service", "status")).version === "99.0.0");
  const pid = await servicePid(box);
  box.remove(version);
  await servicePid(box, pid);
  box.write({ "fragments/orders.yml": "image: orders:1\n" });
  await until(() => box.image("orders") === "orders:1");
  expect((await box.json("service", "status")).version).toBe("99.0.0");
});

test("markup and backslashes reach the daemon as text", async () => {
  const box = new Sandbox(projectOf(fragments));
  const desktop = await startDesktop(box);
  await box.watch();
  box.write({ "handel.yml": box.read("handel.yml").replace("orders", "'<b>&\\n'") });
  await until(() => expect(desktop.bodies()).toEqual([expect.stringContaining("Add &lt;b&gt;&amp;\\n.yml")]));
});

test("it installs from a shell whose XDG_CONFIG_HOME the manager does not have", async () => {
  const box = new Sandbox(projectOf(fragments));
  const systemctl = await startSystemd(box);
  box.env.XDG_CONFIG_HOME = join(box.root, "settings");
  // systemctl leaves the links to the manager only where the machine looks booted with systemd.
  const script = 'mount -t tmpfs tmpfs /run && mkdir -p /run/systemd/system && exec "$@"';
  const through = ["unshare", "-m", "sh", "-c", script, "sh"];
  for (const command of ["install", "install", "uninstall"]) {
    const { status, output } = await box.start(["service", command], { through }).ended;
    expect(status, output).toBe(0);
  }
  expect(await systemctl("list-unit-files")).not.toContain("handel");
});
