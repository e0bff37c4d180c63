// Bundles handel and its libraries into dist/.
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { version } = JSON.parse(readFileSync("package.json", "utf8"));

// Parts of libraries that handel never calls, and that would be loaded all the same.
const LEFT_OUT = [
  // Building images, and SSH, which handel leaves to the ssh command.
  /dockerode\/lib\/(buildkit|session)\.js$/,
  /node_modules\/(tar-fs|ssh2|@balena\/dockerignore)\//,
  // HTTP/2, which undici 7 uses only when asked to.
  /undici\/lib\/dispatcher\/client-h2\.js$/,
];

// Each of these becomes a file of its own, which is read only by a run that needs it.
const LIBRARIES = {
  "@aws-sdk/client-s3": 'export { GetObjectCommand, S3Client } from "@aws-sdk/client-s3";',
  "@smithy/core/config": 'export { loadSharedConfigFiles } from "@smithy/core/config";',
  "adm-zip": 'module.exports = require("adm-zip");',
  chokidar: 'export { watch } from "chokidar";',
  "cli-progress": 'exports.SingleBar = require("cli-progress").SingleBar;',
  dockerode: 'module.exports = require("dockerode");',
  "node-cron": 'export { schedule, validate } from "node-cron";',
  // undici's index loads fetch, WebSocket, mocks and caches too.
  undici: `
    const request = require("undici/lib/api/api-request.js");
    exports.EnvHttpProxyAgent = require("undici/lib/dispatcher/env-http-proxy-agent.js");
    exports.request = (url, { dispatcher, ...options }) => {
      const path = url.slice(url.indexOf("/", "https://".length));
      return request.call(dispatcher, { method: "GET", ...options, origin: new URL(url).origin, path });
    };`,
  winston: 'module.exports = require("winston");',
  yauzl: 'module.exports = require("yauzl");',
};

const leaveOut = {
  name: "leave-out",
  setup(bundler) {
    for (const filter of LEFT_OUT) bundler.onLoad({ filter }, () => ({ contents: "module.exports = {};" }));
  },
};

const fileOf = (library) => `./lib/${library.replace(/.*\//, "")}.js`;

const keepApart = {
  name: "keep-apart",
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ path }) => {
      if (path === "./main.ts") return { path: "./main.js", external: true };
      return path in LIBRARIES ? { path: fileOf(path), external: true } : undefined;
    });
  },
};

// The source is ESM. The bundle is CommonJS, which Node starts sooner and in less memory.
const common = {
  bundle: true,
  platform: "node",
  target: "node20.19",
  format: "cjs",
  supported: { "dynamic-import": false },
  mainFields: ["module", "main"],
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "none",
  metafile: true,
  logLevel: "warning",
  define: {
    HANDEL_VERSION: JSON.stringify(version),
    "process.env.NODE_ENV": '"production"',
    "import.meta.filename": "__filename",
    "import.meta.dirname": "__dirname",
    "import.meta.url": "__url",
  },
  banner: { js: '"use strict"; const __url = require("node:url").pathToFileURL(__filename).href;' },
};

rmSync("dist", { recursive: true, force: true });
const results = await Promise.all([
  build({
    ...common,
    entryPoints: ["bin/handel.ts", "bin/main.ts", "bin/jq.ts"],
    outdir: "dist",
    // yaml's build for Node reads process.env for every token.
    alias: { yaml: "./node_modules/yaml/browser/index.js" },
    plugins: [keepApart],
  }),
  ...Object.entries(LIBRARIES).map(([library, contents]) =>
    build({
      ...common,
      stdin: { contents, resolveDir: "." },
      outfile: join("dist", fileOf(library)),
      // Not all of them are written for strict mode.
      banner: { js: common.banner.js.replace('"use strict"; ', "") },
      minifyIdentifiers: true,
      // handel finds the engine itself. dockerode would take DOCKER_CLIENT_TIMEOUT's seconds for milliseconds,
      // and fail where DOCKER_CERT_PATH lacks a file.
      define: { ...common.define, ...(library === "dockerode" ? { "process.env": "{}" } : {}) },
      plugins: [leaveOut],
    }),
  ),
]);
chmodSync("dist/handel.js", 0o755);
writeFileSync("dist/package.json", '{ "type": "commonjs" }\n');
for (const folder of ["catalogue", "launchd", "systemd"])
  cpSync(folder, join("dist", folder), { recursive: true });
cpSync("service/install/launch.sh", "dist/launch.sh");
cpSync("node_modules/jq-wasm/dist/build/jq.wasm", "dist/jq.wasm");
const { jsonSchema } = await importSource("src/project/json-schema.ts");
writeFileSync("dist/handel.schema.json", `${JSON.stringify(jsonSchema(), null, 2)}\n`);
writeFileSync("dist/LICENSES.txt", licences(results.flatMap(({ metafile }) => Object.keys(metafile.inputs))));

const { cacheFileOf, compile } = await importSource("bin/code-cache.ts");
for (const bundle of ["main.js", fileOf("dockerode"), fileOf("undici")].map((name) => join("dist", name))) {
  // Without this, only the outermost function is compiled. The cache is valid for the flags that it is saved under.
  setFlagsFromString("--no-lazy");
  const script = compile(bundle);
  setFlagsFromString("--lazy");
  writeFileSync(cacheFileOf(bundle), script.createCachedData());
}

async function importSource(path) {
  const options = { entryPoints: [path], bundle: true, platform: "node", format: "esm", write: false };
  const { outputFiles } = await build(options);
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

function licences(inputs) {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [
      `${name} ${version} (${license})\n`,
      ...files.map((file) => readFileSync(join(folder, file), "utf8")),
    ].join("\n");
  });
  return `The libraries bundled in this folder\n\n${notices.join(`\n${"-".repeat(80)}\n`)}`;
}
