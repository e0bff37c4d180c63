// Here the example's ports are sure to be free, and Docker answers.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blocksIn, PAGES, withShop } from "../support/manual.js";
import { output } from "../support/processes.js";
import { HANDEL } from "../support/sandbox.js";
import { serveReference } from "../support/servers.js";
import { useEngine } from "../support/use-engine.js";

const bed = useEngine();
const examples = [...PAGES].flatMap(([page, text]) =>
  blocksIn(text, "console").map((block) => [page, block]),
);

test.for(examples)("%s shows what handel really prints", async ([, block]) => {
  const { url } = await serveReference({ orders: "1.0.4", payments: "2.3.1", storefront: "3.2.0" });
  const box = withShop(bed.sandbox({}, { SHOP_VERSIONS: url }));
  symlinkSync(HANDEL, join(box.root, "bin", "handel"));
  let printed = "";
  for (const [line, command] of block.matchAll(/^\$ (.*)\n/gm))
    printed +=
      line + (await output("sh", ["-c", `exec 2>&1; ${command}`], { cwd: box.folder, env: box.env }));
  expect(printed).toBe(block);
});
