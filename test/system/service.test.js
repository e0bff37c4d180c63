import { readFileSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse as parsePlist } from "plist";
import { describe, expect, test } from "vitest";
import { until } from "../support/processes.js";
import { HANDEL, projectOf, Sandbox } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";

const orders = { orders: "image: orders:0\n" };

async function served(config = "") {
  const reference = await serveReference({ orders: "1" });
  const box = new Sandbox(projectOf(orders, reference.config + config), {
    env: { HANDEL_PASS_INTERVAL: "1h" },
  });
  await box.ok("service", "add");
  const service = await box.watch(["service", "run"]);
  const deploy = (version) => Object.assign(reference, { versions: { orders: version } });
  const told = (...bodies) => until(() => expect(box.notifications()).toEqual(bodies));
  return { reference, box, service, deploy, told };
}

describe("many projects", () => {
  test("they are added and removed live, share one poll, and do not disturb each other", async () => {
    const { reference, box, service, deploy } = await served();
    const weekly = reference.config.replace("1s", "1w");
    box.write(projectOf(orders, weekly));
    const [second, broken] = ["second", "broken"].map((name) => box.sibling(name, projectOf(orders, weekly)));
    broken.write({ "fragments/orders.yml": "[" });
    for (const project of [broken, second]) await project.ok("service", "add");
    await until(() => second.image("orders") === "orders:1");

    const asked = reference.requests.length;
    deploy("2");
    service.send("SIGHUP");
    await until(() => [box, second].every((project) => project.image("orders") === "orders:2"));
    expect(reference.requests.length).toBe(asked + 1);

    renameSync(second.folder, `${second.folder}-away`);
    await until(() => /error .*second: .*does not exist/.test(service.stderr));
    await box.ok("service", "remove");
    await until(() => service.stderr.includes(`no longer watching ${box.folder}`));
    deploy("3");
    renameSync(`${second.folder}-away`, second.folder);
    broken.write({ "fragments/orders.yml": orders.orders });
    await until(() => [second, broken].every((project) => project.image("orders") === "orders:3"));
    expect(box.image("orders")).toBe("orders:2");
  });

  test.each(["SIGTERM", "SIGKILL"])(
    "a project is left to handel watch until %s ends that",
    async (signal) => {
      const { box, service, deploy, told } = await served();
      const watcher = await box.watch();
      await until(() => service.stderr.includes(`left to handel watch (pid ${watcher.pid})`));
      deploy("2");
      await told("orders 1 → 2 (test)");
      await watcher.stop(signal);
      deploy("3");
      await told("orders 1 → 2 (test)", "orders 2 → 3 (test)");
      expect(
        [watcher, service].map(
          ({ stderr }) => stderr.match(/info .*orders \d → \d \(test\)\n.*wrote/g).length,
        ),
      ).toEqual([1, 1]);
    },
  );

  test("there is one service for each user, and its state is private", async () => {
    const { box, service } = await served();
    expect(await box.run("service", "run")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`pid ${service.pid}`),
    });
    expect(statSync(box.env.HANDEL_HOME).mode & 0o777).toBe(0o700);
  });

  test("a variable that only the shell has is a problem", async () => {
    const { box } = await served('  headers: {Authorization: "${TOKEN:-none}"}\n');
    box.env.TOKEN = "x";
    const codes = async () => (await box.json("status")).problems.map(({ code }) => code);
    expect(await codes()).toContain("service-variable-missing");
    box.write({ ".env": "TOKEN=x\n" });
    expect(await codes()).not.toContain("service-variable-missing");
  });

  test("logs -f shows new lines", async () => {
    const { box, deploy } = await served();
    const logs = box.start(["service", "logs", "-f"]);
    await until(() => logs.stdout.includes("has started"));
    deploy("2");
    await until(() => logs.stdout.includes("orders 1 → 2 (test)"));
    expect((await logs.stop("SIGINT")).status).toBe(0);
  });
});

// Each test ends on news that is due: anything that was wrongly told would have come before it.
describe("notifications", () => {
  test("the user's own commands are not told, and a pin is told of when the reference moves under it", async () => {
    const { box, deploy, told } = await served();
    await box.ok("use", "-e", "prod");
    await box.ok("pin", "orders", "0.9");
    expect((await box.json("status")).services).toMatchObject([
      { image: "orders:0.9", source: "pin", reference: "1", drift: ["overridden"] },
    ]);
    deploy("2");
    await told("orders: your pin 0.9 hides 2 (prod)");
    await box.ok("unpin", "orders");
    deploy("3");
    await told("orders: your pin 0.9 hides 2 (prod)", "orders 2 → 3 (prod)");
  });

  test("while paused, the file is left alone and drift is still told", async () => {
    const { box, deploy, told } = await served();
    await box.ok("pause");
    deploy("2");
    await told('orders 1 → 2 (test) waits for "handel resume"');
    expect(await box.json("status")).toMatchObject({
      fresh: false,
      services: [{ inFile: "orders:1", drift: ["file-behind"] }],
    });
    await box.ok("resume");
    expect(box.image("orders")).toBe("orders:2");
  });

  test("a change while the service was down is told once", async () => {
    const { box, service, deploy, told } = await served();
    await service.stop();
    deploy("2");
    const again = await box.watch(["service", "run"]);
    await told("orders 1 → 2 (test)");
    await again.stop("SIGKILL");
    await box.watch(["service", "run"]);
    deploy("3");
    await told("orders 1 → 2 (test)", "orders 2 → 3 (test)");
  });

  test("notifications: false silences them, also afterwards", async () => {
    const { box, reference, deploy, told } = await served("notifications: false\n");
    deploy("2");
    await until(() => box.image("orders") === "orders:2");
    box.write(projectOf({ orders: `${orders.orders}init: true\n` }, reference.config));
    await until(() => box.services().orders.init === true);
    deploy("3");
    await told("orders 2 → 3 (test)");
  });

  test("a notifier that fails is logged, and tried again", async () => {
    const { box, service, deploy } = await served();
    box.recorder("notify-send", "echo no bus >&2; exit 1");
    deploy("2");
    await until(() => service.stderr.includes("was not shown: no bus"));
    box.recorder("notify-send");
    await until(() => service.stderr.includes("notified: orders 1 → 2"));
    expect(box.image("orders")).toBe("orders:2");
  });

  test("a missing notifier is logged, and harms nothing", async () => {
    const reference = await serveReference({ orders: "1" });
    const box = new Sandbox(projectOf(orders, reference.config), { env: { PATH: "/nowhere" } });
    const watcher = await box.watch();
    reference.versions = { orders: "2" };
    await until(() => watcher.stderr.includes("notify-send is missing"));
    expect([watcher.isRunning, box.image("orders")]).toEqual([true, "orders:2"]);
  });
});

describe("installing", () => {
  test("the plist keeps odd paths as text, records settings and no secret, and --print changes nothing", async () => {
    const box = new Sandbox(projectOf(orders));
    Object.assign(box.env, {
      HANDEL_HOME: join(box.root, `<a> & "b" %c $d {{command}}`),
      AWS_PROFILE: "dev",
      AWS_SECRET_ACCESS_KEY: "s3cret",
      HTTPS_PROXY: "http://me:s3cret@proxy",
    });
    const { stdout } = await box.ok("service", "install", "--print", "--platform", "launchd");
    expect(parsePlist(stdout)).toMatchObject({
      ProgramArguments: ["/bin/sh", `${box.env.HANDEL_HOME}/service/launch.sh`, process.execPath, HANDEL],
      EnvironmentVariables: {
        HANDEL_HOME: box.env.HANDEL_HOME,
        AWS_PROFILE: "dev",
        DOCKER_HOST: box.env.DOCKER_HOST,
      },
      RunAtLoad: true,
      KeepAlive: true,
    });
    expect(stdout).not.toContain("s3cret");
    expect(box.names("..")).toEqual(["bin", "home", "shop"]);
  });

  test("launchctl is called as its manual says", async () => {
    const box = new Sandbox(projectOf(orders));
    const service = await box.ok("service", "add").then(() => box.watch(["service", "run"]));
    box.recorder(
      "launchctl",
      `case $1:$2 in
        bootstrap:*) touch "$0.loaded" ;;
        bootout:*) rm "$0.loaded" ;;
        print:gui/*/*) [ -e "$0.loaded" ] && printf '\\tpid = ${service.pid}\\n' || exit 113 ;;
      esac`,
    );
    const plist = join(box.env.HOME, "Library/LaunchAgents/handel-compose.plist");
    await box.ok("service", "install", "--platform", "launchd");
    expect(parsePlist(readFileSync(plist, "utf8")).Label).toBe("handel-compose");
    for (const command of ["restart", "uninstall"]) await box.ok("service", command, "--platform", "launchd");
    const domain = `gui/${process.getuid()}`;
    expect(box.calls("launchctl").filter(([verb]) => verb !== "print")).toEqual([
      ["enable", `${domain}/handel-compose`],
      ["bootstrap", domain, plist],
      ["kickstart", "-k", `${domain}/handel-compose`],
      ["bootout", `${domain}/handel-compose`],
    ]);
    expect(box.read(plist)).toBeUndefined();
  });

  test("without a service manager, it points to handel watch", async () => {
    const box = new Sandbox(projectOf(orders));
    box.recorder("systemctl", "echo Failed to connect to bus >&2; exit 1");
    expect(await box.run("service", "install", "--platform", "systemd")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('"handel watch"'),
    });
    expect(box.names("../home")).toEqual([".docker"]);
  });
});
