// npm runs this after an install and before a pack. For `npm install -g git+…` it has left out the build tools.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";

if (!existsSync("node_modules/esbuild")) {
  const args = [
    "ci",
    "--include=dev",
    "--ignore-scripts",
    "--global=false",
    "--location=project",
    "--prefix=.",
  ];
  execFileSync("npm", [...args, "--no-audit", "--no-fund"], { stdio: ["ignore", 2, 2] });
}
await import("./build.mjs");
