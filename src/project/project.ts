import { basename, dirname, join } from "node:path";
import type { Library } from "../compose/scenario.ts";
import type { Context } from "../context.ts";
import { CachedFile } from "../files/cached-file.ts";
import { followLinksIfAble, isFolder, shownPath } from "../files/paths.ts";
import { Failure, type Problem, warning } from "../problem.ts";
import { decode } from "../text/decode.ts";
import { interpolate, type Variables } from "../text/interpolate.ts";
import { quoted, suggest } from "../text/words.ts";
import { locateIn } from "../yaml/parse.ts";
import { textOf } from "../yaml/value.ts";
import { type Config, type PathBase, resolveConfig } from "./config.ts";
import { type ConfigLayer, readConfigLayer } from "./config-layer.ts";
import { type Dotenv, NO_DOTENV, parseDotenv, withDotenv } from "./dotenv.ts";
import { FragmentReader } from "./fragments.ts";
import { areIdentical, MAX_FILE_BYTES, yamlReader } from "./yaml-file.ts";

/** All that the project's files say. */
export interface Project extends PathBase, Library {
  configFile: string;
  config: Config;
  /** The real folder from which Compose takes the file's relative paths. */
  composeFolder: string;
  /** The name that Compose gives the project. */
  composeName: string;
  warnings: readonly Problem[];
}

/** The places that the last reading looked at, whether or not it succeeded. */
export interface Sighted {
  files: readonly string[];
  fragmentFolders: readonly string[];
}

/** handel.yml, then the platform's layer, then the personal one. */
export function layerFiles(configFile: string, platform: NodeJS.Platform): string[] {
  const [, stem = configFile, ending = ""] = /^(.*)(\.ya?ml)$/i.exec(configFile) ?? [];
  const system = platform === "darwin" ? "macos" : platform;
  return [configFile, `${stem}.${system}${ending}`, `${stem}.local${ending}`];
}

/** Reads a project again and again. While nothing changes, it returns the identical value. */
export class ProjectReader {
  private readonly layers = new Map<string, CachedFile<ConfigLayer>>();
  private readonly dotenv: CachedFile<Dotenv>;
  private readonly fragments: FragmentReader;
  private configFiles: string[] = [];
  private settled?: { inputs: unknown[]; config: Config; variables: Variables };
  private project?: Project;

  constructor(
    readonly folder: string,
    private readonly context: Context,
  ) {
    const parse = (bytes: Buffer): Dotenv => parseDotenv(decode(bytes));
    this.dotenv = new CachedFile(join(folder, ".env"), { shown: ".env", maxBytes: MAX_FILE_BYTES, parse });
    this.fragments = new FragmentReader(folder);
  }

  get sighted(): Sighted {
    const config = this.settled?.config;
    const files = [...this.configFiles, this.dotenv.path, ...(config ? [config.output] : [])];
    return {
      files: [...files, ...files.map(followLinksIfAble), ...this.fragments.linkTargets],
      fragmentFolders: config?.templateFolders ?? [],
    };
  }

  isOutput(path: string): boolean {
    const output = this.settled?.config.output;
    return output !== undefined && (path === output || path === followLinksIfAble(output));
  }

  read(configFile: string): Project {
    const { folder, context } = this;
    const now = context.now();
    const { config, variables, dotenv } = this.readSettings(configFile, now);
    const ownFiles = [...this.configFiles, config.output];
    const fragments = this.fragments.read(config, ownFiles, now);
    if (this.project?.config === config && this.project.fragments === fragments) return this.project;

    const composeFolder = followLinksIfAble(dirname(config.output));
    const name =
      interpolate(textOf(config.sections.get("name")) ?? "", variables).text || basename(composeFolder);
    const strayOverrides = [...config.overrides.keys()].filter((service) => !fragments.has(service));
    this.project = {
      folder,
      home: context.home,
      variables,
      configFile,
      config,
      scenarios: config.scenarios,
      fragments,
      includesOthers: config.sections.has("include"),
      composeFolder,
      composeName: (variables.get("COMPOSE_PROJECT_NAME") || name)
        .toLowerCase()
        .replace(/^[^a-z\d]+|[^\w-]/g, ""),
      warnings: [
        ...dotenv.warnings,
        ...config.warnings,
        ...strayOverrides.map((service) => {
          const cause = `overrides names ${quoted(service)}, but there is no such fragment.`;
          const advice = suggest(service, fragments.keys(), "Remove the entry.");
          return warning(
            "unknown-name",
            `${locateIn(config.sources, ["overrides", service])}: ${cause} ${advice}`,
          );
        }),
      ],
    };
    return this.project;
  }

  /** The configuration alone, without the fragments. */
  readSettings(configFile: string, now: number): { config: Config; variables: Variables; dotenv: Dotenv } {
    const { folder, context } = this;
    this.configFiles = layerFiles(configFile, context.platform);
    const layers = this.configFiles.map((path) => this.layer(path).read(now));
    if (!layers[0]) {
      const wayOut = "Restore it, or name another file with -c.";
      throw new Failure("no-config", `${shownPath(context.cwd, configFile)} does not exist. ${wayOut}`);
    }
    const dotenv = this.readDotenv(now);
    const inputs = [...layers, dotenv];
    if (!this.settled || !areIdentical(this.settled.inputs, inputs)) {
      const variables = this.variables(dotenv);
      const present = layers.filter((layer) => layer !== undefined);
      this.settled = {
        inputs,
        variables,
        config: resolveConfig(present, { folder, home: context.home, variables }),
      };
    }
    return { ...this.settled, dotenv };
  }

  variables(dotenv = this.readDotenv(0)): Variables {
    const fromProcess = Object.entries({ ...this.context.env, PWD: this.folder });
    return withDotenv(new Map(fromProcess.filter(([, value]) => value !== undefined)), dotenv);
  }

  private readDotenv(now: number): Dotenv {
    // A Python virtual environment is often a folder of this name.
    return (isFolder(this.dotenv.path) ? undefined : this.dotenv.read(now)) ?? NO_DOTENV;
  }

  private layer(path: string): CachedFile<ConfigLayer> {
    const yaml = yamlReader(this.folder, path);
    const file =
      this.layers.get(path) ??
      new CachedFile(path, { ...yaml, parse: (bytes) => readConfigLayer(yaml.parse(bytes)) });
    this.layers.set(path, file);
    return file;
  }
}
