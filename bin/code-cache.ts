// Compiling the bundles takes a quarter of a short run, so the build keeps V8's bytecode beside each.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";

/** V8 checks only its own version, so the name keeps the bytecode to the Node that made it. */
export function cacheFileOf(bundle: string): string {
  return `${bundle}.${process.version}-${process.platform}-${process.arch}.cache`;
}

export function compile(bundle: string, cachedData?: Buffer): Script {
  const wrapped = `(function(exports,require,module,__filename,__dirname){${readFileSync(bundle, "utf8")}\n})`;
  return new Script(wrapped, { filename: bundle, cachedData });
}

const loaded = new Map<string, { exports: unknown }>();

/** As `require`, for a bundle and those that it requires. */
export function requireCached(bundle: string): unknown {
  const known = loaded.get(bundle);
  if (known) return known.exports;
  const plain = createRequire(bundle);
  if (!existsSync(cacheFileOf(bundle))) return plain(bundle);
  const module = { exports: {} };
  const folder = dirname(bundle);
  const load = (name: string): unknown =>
    name.startsWith("./") ? requireCached(join(folder, name)) : plain(name);
  const run = compile(bundle, readFileSync(cacheFileOf(bundle))).runInThisContext();
  run.call(module.exports, module.exports, load, module, bundle, folder);
  loaded.set(bundle, module);
  return module.exports;
}
