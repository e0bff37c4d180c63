import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import Docker from "dockerode";
import { runDeferred } from "../support/cleanup.js";
import { output } from "../support/processes.js";
import { HANDEL, Sandbox } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";
import { median, mediansInTurns, percentile, report, timeUntilWritten } from "./measure.js";
import { deployedVersions, fragmentText, generatedProject, loadImages } from "./projects.js";

const TARGETS = { 10: {}, 100: { oneShot: 1.6, save: 0.15 }, 1000: { oneShot: 0.75, save: 0.06 } };

function against(measure, time, yardstick, target) {
  const result = `${time.toFixed(0)} ms = ${(time / yardstick).toFixed(2)} C`;
  report(
    measure,
    result,
    target ? `≤ ${Number(target.toFixed(2))} C` : "",
    target && time <= target * yardstick,
  );
}

export async function projectOn(engine, size) {
  const reference = await serveReference(deployedVersions(size));
  const config = `reference:\n  url: ${reference.url}/{env}.json\n`;
  return Object.assign(new Sandbox(generatedProject(size, config), { env: { DOCKER_HOST: engine.host } }), {
    config,
  });
}

export async function startUp() {
  const box = new Sandbox();
  const [bare, version] = await mediansInTurns(60, [
    () => output(process.execPath, ["-e", "0"], { env: box.env }),
    () => box.ok("--version"),
  ]);
  report(
    "`handel --version`",
    `${version.toFixed(0)} ms = ${(version / bare).toFixed(2)}× \`node -e 0\``,
    "≤ 1.3×",
    version <= 1.3 * bare,
  );
}

export async function writes(engine) {
  for (const [size, targets] of Object.entries(TARGETS)) {
    const box = await projectOn(engine, Number(size));
    await box.ok("app");
    cpSync(dirname(HANDEL), join(box.root, "plain"), {
      recursive: true,
      filter: (path) => !path.endsWith(".cache"),
    });
    const oneShot = (entry) => () => {
      box.remove("docker-compose.yml");
      return Object.assign(box, { entry }).ok("app");
    };
    const [yardstick, plain, once] = await mediansInTurns(15, [
      () => box.compose("config", "-q"),
      oneShot(join(box.root, "plain", "handel.js")),
      oneShot(HANDEL),
    ]);
    report(`C at ${size} services`, `${yardstick.toFixed(0)} ms`);
    against(`one-shot run at ${size}`, once, yardstick, targets.oneShot);
    against(`one-shot run at ${size}, without stored bytecode`, plain, yardstick, targets.oneShot);

    await box.watch();
    const saves = [];
    for (let mark = 1; mark <= 200; mark++) {
      const at = (mark * 7) % size;
      await setTimeout(100);
      const save = () => box.write({ [`fragments/service-${at}.yml`]: fragmentText(at, mark) });
      saves.push(await timeUntilWritten(box, `edit-${mark}\n`, save));
    }
    against(`save to file at ${size}, median`, median(saves), yardstick, targets.save);
    against(
      `save to file at ${size}, 99th percentile`,
      percentile(saves, 0.99),
      yardstick,
      targets.save && 3 * targets.save,
    );
    await runDeferred();
  }
}

export async function tags(engine) {
  await loadImages(engine, 1000);
  const box = await projectOn(engine, 100);
  await box.watch();
  const [yardstick] = await mediansInTurns(9, [() => box.compose("config", "-q")]);
  const docker = new Docker({ socketPath: engine.host.slice("unix://".length) });
  const times = [];
  for (let round = 0; round < 30; round++) {
    await setTimeout(200);
    const tag = () =>
      docker.getImage(`other/image-${10 * round + 1}:1`).tag({ repo: `acme/service-${round}`, tag: "mine" });
    times.push(await timeUntilWritten(box, `service-${round}:mine`, tag));
  }
  against("`docker tag` to file at 100, 1,000 images", median(times), yardstick, 0.5);
  await runDeferred();
  await engine.reset();
}
