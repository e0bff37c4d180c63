// npm runs this after an install and before a pack. The two repairs are for `npm install -g git+…`.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";

// npm means to install the build tools in its temporary clone, but passes -g on, and so installs none.
if (!existsSync("node_modules/esbuild")) {
  const here = ["--global=false", "--location=project", "--prefix=."];
  const args = ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", ...here];
  execFileSync("npm", args, { stdio: ["ignore", 2, 2] });
}

// That inner install also links the clone as the global package. The outer one would unpack through
// the link, and then delete the clone.
const { npm_config_global_prefix: prefix = "", _PACOTE_NO_PREPARE_: isInner } = process.env;
const installed = join(prefix, "lib", "node_modules", "handel-compose");
const isTemporaryClone = process.cwd().includes("/_cacache/tmp/git-clone");
if (isTemporaryClone && !isInner && existsSync(installed) && realpathSync(installed) === process.cwd()) {
  unlinkSync(installed);
  mkdirSync(installed);
}

await import("./build.mjs");
