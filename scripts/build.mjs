// Bundles handel and its libraries into dist/.
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { version } = JSON.parse(readFileSync("package.json", "utf8"));

// Parts of libraries that handel never calls, and that would be loaded all the same.
const LEFT_OUT = [
  // Building images, and SSH, which handel leaves to the ssh command.
  /dockerode\/lib\/(buildkit|session)\.js$/,
  /node_modules\/(tar-fs|ssh2|@balena\/dockerignore)\//,
];

// undici's index loads fetch, WebSocket, mocks and caches too.
const SLIM_UNDICI = `
  import api from "undici/lib/api/api-request.js";
  export { default as EnvHttpProxyAgent } from "undici/lib/dispatcher/env-http-proxy-agent.js";
  export const request = (url, { dispatcher, ...options }) => {
    const { origin } = new URL(url);
    return api.call(dispatcher, { method: "GET", ...options, origin, path: url.slice(url.indexOf("/", 8)) });
  };`;

const slimming = {
  name: "slimming",
  setup(bundler) {
    bundler.onLoad({ filter: /node_modules\/undici\/index\.js$/ }, () => ({
      contents: SLIM_UNDICI,
      resolveDir: ".",
    }));
    for (const filter of LEFT_OUT) bundler.onLoad({ filter }, () => ({ contents: "module.exports = {};" }));
  },
};

const common = { bundle: true, platform: "node", target: "node20.19", format: "esm", logLevel: "warning" };

rmSync("dist", { recursive: true, force: true });
const { metafile } = await build({
  ...common,
  entryPoints: ["bin/handel.ts", "bin/jq.ts"],
  outdir: "dist",
  splitting: true,
  metafile: true,
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: "none",
  mainFields: ["module", "main"],
  // yaml's build for Node reads process.env for every token.
  alias: { yaml: "./node_modules/yaml/browser/index.js" },
  define: { HANDEL_VERSION: JSON.stringify(version) },
  banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);' },
  plugins: [slimming],
});
chmodSync("dist/handel.js", 0o755);
// The service's spare copy of dist/ stands alone.
writeFileSync("dist/package.json", '{ "type": "module" }\n');
for (const folder of ["catalogue", "launchd", "systemd"])
  cpSync(folder, join("dist", folder), { recursive: true });
cpSync("service/install/launch.sh", "dist/launch.sh");
cpSync("node_modules/jq-wasm/dist/build/jq.wasm", "dist/jq.wasm");
writeFileSync("dist/handel.schema.json", `${JSON.stringify(await jsonSchema(), null, 2)}\n`);
writeFileSync("dist/LICENSES.txt", licences(Object.keys(metafile.inputs)));

async function jsonSchema() {
  const { outputFiles } = await build({
    ...common,
    entryPoints: ["src/project/json-schema.ts"],
    write: false,
  });
  return (await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`)).jsonSchema();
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
