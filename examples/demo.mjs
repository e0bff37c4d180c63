// Watches a scratch copy of examples/shop while a new version of orders is "deployed". It needs no Docker.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "handel-demo-"));
const shop = join(scratch, "shop");
cpSync(here("shop"), shop, { recursive: true });

const deployed = { orders: "1.0.4", payments: "2.3.1", storefront: "3.2.0" };
const server = createServer((_, response) => response.end(JSON.stringify(deployed)));
await once(server.listen(0, "127.0.0.1"), "listening");

const env = {
  ...process.env,
  HANDEL_HOME: join(scratch, "state"),
  DOCKER_HOST: "unix:///no-docker-in-this-demo",
  NO_PROXY: "127.0.0.1",
  no_proxy: "127.0.0.1",
  SHOP_VERSIONS: `http://127.0.0.1:${server.address().port}`,
};

function handel(...args) {
  console.log(`\n$ handel ${args.join(" ")}`);
  const child = spawn(process.execPath, [here("../dist/handel.js"), ...args], {
    cwd: shop,
    env,
    stdio: "inherit",
  });
  return Object.assign(child, { ended: once(child, "exit") });
}

async function until(what, holds) {
  for (let tries = 0; !holds(); tries++) {
    if (tries > 300) throw new Error(`the demo waited in vain for ${what}`);
    await setTimeout(100);
  }
}

const ordersLine = () =>
  /image: .*orders.*/.exec(readFileSync(join(shop, "docker-compose.yml"), "utf8"))?.[0];
let watcher;
try {
  await handel("shop").ended;
  watcher = handel("watch");
  await once(server, "request", { signal: AbortSignal.timeout(30_000) });
  await setTimeout(500);
  console.log(`\nThe file has "${ordersLine()}". Now 1.0.5 is deployed.\n`);
  deployed.orders = "1.0.5";
  await until("the file to follow", () => ordersLine().endsWith(":1.0.5"));
  await setTimeout(1500);
  console.log(`\nThe file has "${ordersLine()}".`);
  await handel("status").ended;
} finally {
  watcher?.kill();
  await watcher?.ended;
  server.close();
  rmSync(scratch, { recursive: true, force: true });
}
