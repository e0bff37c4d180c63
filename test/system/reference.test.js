import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { need, which } from "../support/parts.js";
import { projectOf, Sandbox } from "../support/sandbox.js";
import { serve, serveReference } from "../support/servers.js";

const orders = { orders: "image: acme/orders:0.1\n" };

async function setUp(versions, extra = "", fragments = orders) {
  const reference = await serveReference(versions);
  return { reference, box: new Sandbox(projectOf(fragments, reference.config + extra)) };
}

test("a version is matched by name, by path and by last segment, and some images are left alone", async () => {
  const { box } = await setUp(
    {
      a: "1",
      "team/b-image": "2",
      "c-image": "3",
      other: "4",
      digest: "5",
      built: "6",
      fixed: "7",
      variable: "8",
    },
    "",
    {
      a: "image: registry:5000/x\n",
      b: "image: registry:5000/team/b-image:0\n",
      c: "image: registry/deep/team/c-image:0\n",
      d: "image: d:0\nx-handel: {reference-name: other}\n",
      digest: "image: x@sha256:abc\n",
      built: "image: built:0\nbuild: .\n",
      fixed: "image: fixed:0\nx-handel: {version: fixed}\n",
      variable: "image: ${REGISTRY:-host:5000}/variable:0\n",
    },
  );
  await box.ok("app");
  expect(Object.values(box.services()).map(({ image }) => image)).toEqual([
    "registry:5000/x:1",
    "registry:5000/team/b-image:2",
    "built:0",
    "registry/deep/team/c-image:3",
    "d:4",
    "x@sha256:abc",
    "fixed:0",
    "${REGISTRY:-host:5000}/variable:8",
  ]);
});

test("env-mappings, in either spelling, fills {env} and adds environments", async () => {
  const { box, reference } = await setUp(
    [{ name: "orders", version: "1" }],
    "  env_mappings: {prod: production, qa: quality}\n",
  );
  for (const env of ["prod", "qa", "dev"]) await box.ok("app", "-e", env);
  expect(reference.requests.map(({ url }) => url)).toEqual([
    "/production.json",
    "/quality.json",
    "/dev.json",
  ]);
});

describe("jq", () => {
  const filter = "  jq-filter: '[to_entries[] | {name: .key, version: .value.tag}]'\n";

  test.for(["node-jq", "jq-wasm"])("a filter runs on %s", async (engine, context) => {
    if (engine === "node-jq") need(context, "jq", "node-jq");
    const { box } = await setUp({ orders: { tag: "1.0.5" } }, filter);
    box.env.JQ_PATH = engine === "node-jq" ? which("jq") : "/no/jq";
    await box.ok("app");
    expect(box.image("orders")).toBe("acme/orders:1.0.5");
    expect((await box.run("doctor")).stdout).toContain(`through jq-filter on ${engine}`);
  });

  test.each([
    ["", '{"orders": 1.10}'],
    [filter, '{"orders": {"tag": 1.10}}'],
  ])("the number 1.10 stays 1.10 (%#)", async (extra, body) => {
    const { box, reference } = await setUp({}, extra);
    reference.answer = (_, response) => response.end(body);
    await box.start(["app"], { env: { JQ_PATH: which("jq") ?? "" } }).ended;
    expect(box.image("orders")).toBe("acme/orders:1.10");
  });

  test("node-jq's syntax error is told for a long answer too", async (context) => {
    need(context, "jq", "node-jq");
    const { box } = await setUp({ orders: "x".repeat(2 << 20) }, "  jq-filter: '.['\n");
    box.env.JQ_PATH = which("jq");
    expect((await box.ok("app")).stderr).toContain("syntax error");
  });

  test("an unchanged answer runs no jq", async (context) => {
    need(context, "jq", "node-jq");
    const { box } = await setUp({ orders: { tag: "1" } }, filter);
    box.recorder("jq", `exec ${which("jq")} "$@"`);
    box.env.JQ_PATH = join(box.root, "bin", "jq");
    await box.ok("app");
    const calls = box.calls("jq").length;
    await box.ok("app");
    expect([calls > 0, box.calls("jq").length]).toEqual([true, calls]);
  });

  test.each([
    ["def f: f; f", "did not finish within 5 seconds"],
    [".[", "syntax error"],
  ])("the filter %s only warns", async (program, cause) => {
    const { box } = await setUp({ orders: "1" }, `  jq-filter: '${program}'\n`);
    expect((await box.ok("app")).stderr).toContain(cause);
    expect(box.image("orders")).toBe("acme/orders:0.1");
  });
});

describe("HTTP", () => {
  test("a redirect and gzip are followed, and a token reaches no other origin, state file or message", async () => {
    const elsewhere = await serve((_, response) =>
      response.setHeader("content-encoding", "gzip").end(gzipSync('{"orders": "2"}')),
    );
    const { box, reference } = await setUp(
      {},
      '  headers: {Authorization: "Bearer ${TOKEN}", X-Key: "${TOKEN}"}\n',
    );
    box.write({
      ".env": "TOKEN=s3cret-t0ken\n",
      "handel.yml": box.read("handel.yml").replace(".json", ".json?key=${TOKEN}"),
    });
    reference.answer = (_, response) => response.writeHead(302, { location: elsewhere.url }).end();
    let { output } = await box.ok("app", "-v");
    expect(box.image("orders")).toBe("acme/orders:2");
    expect(reference.requests[0].headers.authorization).toBe("Bearer s3cret-t0ken");

    reference.answer = ({ headers }, response) =>
      response.end(JSON.stringify({ orders: "2", echo: headers.authorization }));
    output += (await box.ok("app")).output;
    await reference.close();
    output += (await box.ok("app")).output + (await box.run("doctor")).output;
    const stored = readdirSync(box.env.HANDEL_HOME, { recursive: true }).filter((name) =>
      name.endsWith(".json"),
    );
    const state = stored.map((name) => readFileSync(join(box.env.HANDEL_HOME, name), "utf8"));
    expect(JSON.stringify([output, state, elsewhere.requests])).not.toContain("s3cret");
  });

  test("an ETag is sent back, and 304 keeps the answer", async () => {
    const { box, reference } = await setUp({});
    reference.answer = ({ headers }, response) =>
      headers["if-none-match"] === '"a"'
        ? response.writeHead(304).end()
        : response.setHeader("etag", '"a"').end('{"orders": "2"}');
    await box.ok("app");
    expect((await box.ok("app")).stderr).not.toContain("reference");
    expect([reference.requests[1].headers["if-none-match"], box.image("orders")]).toEqual([
      '"a"',
      "acme/orders:2",
    ]);
  });

  test("a proxy is used, unless NO_PROXY names the host", async () => {
    const proxy = await serve((_, response) => response.end('{"orders": "proxied"}'));
    const { box } = await setUp({ orders: "direct" });
    box.env.HTTP_PROXY = proxy.url;
    await box.ok("app");
    expect(box.image("orders")).toBe("acme/orders:proxied");
    box.env.NO_PROXY = "example.com,127.0.0.1";
    await box.ok("app");
    expect(box.image("orders")).toBe("acme/orders:direct");
    for (const [range, expected] of [
      ["10.0.0.0/8,fd00::/8,1.1.1.1/99", "proxied"],
      ["127.0.0.0/8", "direct"],
    ]) {
      box.env.NO_PROXY = range;
      await box.ok("app");
      expect(box.image("orders")).toBe(`acme/orders:${expected}`);
    }
    Object.assign(box.env, { HTTP_PROXY: "socks5h://127.0.0.1:1", NO_PROXY: "127.0.0.1" });
    expect((await box.ok("app")).stderr).not.toContain("the reference");
  });
});

describe("bad answers", () => {
  test.each([
    ["an error status", (response) => response.writeHead(503).end(), "HTTP status 503"],
    ["a login page", (response) => response.end("<html>Sign in</html>"), "login"],
    ["an empty list", (response) => response.end("[]"), "no versions"],
    ["an error report", (response) => response.end('{"error": "unauthorized"}'), "error report"],
    ["a cut connection", (response) => response.destroy(), "cut"],
    ["silence", () => {}, "no answer within 10 seconds"],
    [
      "a huge body",
      (response) => response.setHeader("content-encoding", "gzip").end(gzipSync(Buffer.alloc(64 << 20))),
      "16 MiB",
    ],
    ["deep nesting", (response) => response.end("[".repeat(100_000)), "nested"],
  ])("after %s, the last good answer is used", async (_, respond, cause) => {
    const { box, reference } = await setUp({ orders: "2" });
    await box.ok("app");
    reference.answer = (_, response) => respond(response);
    expect((await box.ok("app")).stderr).toMatch(
      new RegExp(`${cause}.*last good answer is used, \\d+ seconds? old`),
    );
    expect(box.image("orders")).toBe("acme/orders:2");
  });

  test("one environment's answer never stands in for another's", async () => {
    const { box, reference } = await setUp({ orders: "2" });
    await box.ok("app");
    await reference.close();
    expect((await box.ok("app", "-e", "prod")).stderr).toContain("no earlier answer");
    expect(box.image("orders")).toBe("acme/orders:0.1");
  });

  test.each(["1\n    privileged: true", "${HOME}", "\x1b[2J", "<b>1</b>", ""])(
    "the version %j is skipped",
    async (version) => {
      const { box } = await setUp({ orders: version, other: "1" });
      const { stderr } = await box.ok("app");
      expect(stderr).toContain("no valid Docker tag");
      expect(stderr).not.toContain("\x1b");
      expect(box.services().orders).toEqual({ image: "acme/orders:0.1" });
    },
  );

  test("a variable that is not set says to put it in .env", async () => {
    const { box, reference } = await setUp({ orders: "2" }, '  headers: {Authorization: "${TOKEN}"}\n');
    expect((await box.ok("app")).stderr).toContain("Put TOKEN=… in the project's .env file");
    expect(reference.requests).toEqual([]);
  });
});
