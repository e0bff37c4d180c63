import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { output } from "../support/processes.js";
import { projectOf, Sandbox } from "../support/sandbox.js";
import { report, timed } from "./measure.js";

export async function seeding() {
  const config = "volume-init:\n  - {name: dump, source: dump.zip, target: data}\n";
  const box = new Sandbox({ ...projectOf({ db: "image: db:1\n" }, config), "dump.sql": "" });
  // Base64 of random bytes deflates to three quarters: 4.1 GiB of it make a 3 GiB archive that needs zip64.
  const block = Buffer.from(randomBytes(48 * 1024 * 1024).toString("base64"));
  for (let blocks = 0; blocks < 65; blocks++) appendFileSync(box.path("dump.sql"), block);
  await output("zip", ["-q", "-1", "-m", "dump.zip", "dump.sql"], { cwd: box.folder });

  const unzip = await timed(() => output("unzip", ["-q", "dump.zip", "-d", "unzipped"], { cwd: box.folder }));
  box.remove("unzipped");
  const through = ["/usr/bin/time", "-f", "%M", "-o", box.path("peak")];
  const handel = await timed(async () => {
    const result = await box.start(["volumes", "init"], { through }).ended;
    if (result.status !== 0) throw new Error(result.output);
  });
  const peak = Number(box.read("peak")) / 1024;
  report(
    "3 GiB zip64 seed, time",
    `${(handel / 1000).toFixed(0)} s = ${(handel / unzip).toFixed(2)}× \`unzip\``,
    "≤ 2×",
    handel <= 2 * unzip,
  );
  report("3 GiB zip64 seed, peak memory", `${peak.toFixed(0)} MiB`, "< 200 MiB", peak < 200);
}
