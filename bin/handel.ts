#!/usr/bin/env node
// Kept tiny: `handel --version` loads nothing else.
declare const HANDEL_VERSION: string;

async function start(args: string[]): Promise<void> {
  // A watcher starts once and stays, so it does without the bytecode of what it never runs.
  const stays = args[0] === "watch" || args[0] === "service";
  const { main } = stays
    ? await import("./main.ts")
    : ((await import("./code-cache.ts")).requireCached(
        `${import.meta.dirname}/main.js`,
      ) as typeof import("./main.ts"));
  await main(HANDEL_VERSION, import.meta.filename);
}

const args = process.argv.slice(2);
if (args.length === 1 && (args[0] === "--version" || args[0] === "-V"))
  process.stdout.write(`${HANDEL_VERSION}\n`);
else void start(args);

export {};
