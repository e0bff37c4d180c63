import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { defer } from "../support/cleanup.js";
import { start, until } from "../support/processes.js";
import { report, timeUntilWritten, vitals } from "./measure.js";
import { fragmentText, generatedProject } from "./projects.js";
import { projectOn } from "./speed.js";

const SETTLING = 60_000;
const IDLING = 300_000;

async function serviceWith(engine, projects) {
  const box = await projectOn(engine, 100);
  const others = Array.from({ length: projects - 1 }, (_, at) =>
    box.sibling(`shop-${at}`, generatedProject(100, box.config, 11_000 + 200 * at)),
  );
  for (const project of [box, ...others]) await project.ok("service", "add");
  const service = box.start(["service", "run"]);
  await until(() => [box, ...others].every((project) => project.read()), 60_000);
  return service;
}

export async function idle(engine) {
  const bare = start(process.execPath, ["-e", "setInterval(() => {}, 1e6)"], { env: {} });
  defer(bare.stop);
  const one = await serviceWith(engine, 1);
  const twenty = await serviceWith(engine, 20);
  await setTimeout(SETTLING);
  const before = vitals(one.pid);
  await setTimeout(IDLING);
  const [node, after, many] = [bare, one, twenty].map(({ pid }) => vitals(pid));
  const times = (a, b, what) =>
    `${a.mebibytes.toFixed(0)} MiB = ${(a.mebibytes / b.mebibytes).toFixed(2)}× ${what}`;
  const cpu = (100 * (after.cpuMilliseconds - before.cpuMilliseconds)) / IDLING;
  const written = after.writtenBytes - before.writtenBytes;
  report(
    "idle service at 100, memory",
    times(after, node, "bare Node"),
    "≤ 1.75×",
    after.mebibytes <= 1.75 * node.mebibytes,
  );
  report("idle service at 100, CPU", `${cpu.toFixed(3)}%`, "≤ 0.1%", cpu <= 0.1);
  report("idle service at 100, disk writes", `${written} bytes`, "none", written === 0);
  report(
    "20 projects of 100, memory",
    times(many, after, "one project"),
    "≤ 1.5×",
    many.mebibytes <= 1.5 * after.mebibytes,
  );
}

/** Stands between handel and the real engine, so that the connection can be cut without a restart. */
async function relayTo(engine, path) {
  const relay = { sockets: new Set(), listings: 0 };
  const server = createServer((client) => {
    const upstream = connect(engine.host.slice("unix://".length));
    relay.sockets.add(client);
    client.on("data", (data) => data.includes("/images/json") && relay.listings++);
    client.on("close", () => relay.sockets.delete(client) && upstream.destroy());
    for (const socket of [client, upstream]) socket.on("error", () => {});
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(path), "listening");
  defer(() => server.close());
  return relay;
}

export async function endurance(engine) {
  const box = await projectOn(engine, 100);
  const relay = await relayTo(engine, join(box.root, "relay.sock"));
  const watcher = await box.watch(["watch"], { env: { DOCKER_HOST: `unix://${box.root}/relay.sock` } });
  const samples = [];
  for (let mark = 1; mark <= 10_000; mark++) {
    const at = mark % 100;
    await timeUntilWritten(box, `edit-${mark}\n`, () =>
      box.save(`fragments/service-${at}.yml`, fragmentText(at, mark)),
    );
    if (mark % 50 === 0) {
      const { listings } = relay;
      for (const socket of relay.sockets) socket.destroy();
      await until(() => relay.listings > listings);
    }
    if (mark % 2500 !== 0) continue;
    await setTimeout(5000);
    samples.push(vitals(watcher.pid));
  }
  for (const [name, key] of [
    ["memory in MiB", "mebibytes"],
    ["descriptors", "descriptors"],
    ["watches", "watches"],
  ]) {
    const values = samples.map((sample) => Math.round(sample[key]));
    report(
      `10,000 edits and 200 reconnects, ${name} at each quarter`,
      values.join(", "),
      "level",
      values[3] <= 1.05 * values[1],
    );
  }
}
