#!/usr/bin/env node
// Kept tiny: `handel --version` loads nothing else.
declare const HANDEL_VERSION: string;

const [only, ...others] = process.argv.slice(2);
if (others.length === 0 && (only === "--version" || only === "-V"))
  process.stdout.write(`${HANDEL_VERSION}\n`);
else void import("./main.ts").then(({ main }) => main(HANDEL_VERSION, import.meta.filename));

export {};
