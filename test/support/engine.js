import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { which } from "./parts.js";
import { output, start, until } from "./processes.js";

export const ENGINE_PARTS = ["own-network", "dockerd", "docker", "busybox", "compose"];

/** A private Docker engine. Start it only inside the network namespace that run.js makes. */
export class TestEngine {
  static async create() {
    const engine = new TestEngine();
    try {
      await engine.start();
      await engine.makeBaseImage();
    } catch (error) {
      await engine.stop();
      throw error;
    }
    return engine;
  }

  /** No image can be pulled, so busybox alone makes one that serves a page. */
  async makeBaseImage() {
    const root = join(this.folder, "base");
    mkdirSync(join(root, "bin"), { recursive: true });
    copyFileSync(which("busybox"), join(root, "bin", "busybox"));
    for (const name of ["sh", "httpd", "wget", "sleep", "echo"])
      symlinkSync("busybox", join(root, "bin", name));
    writeFileSync(join(root, "index.html"), "served\n");
    writeFileSync(
      join(root, "Dockerfile"),
      'FROM scratch\nCOPY . /\nSTOPSIGNAL SIGKILL\nCMD ["/bin/httpd", "-f"]\n',
    );
    await this.docker("build", "-q", "-t", "base", root);
  }

  constructor() {
    this.folder = mkdtempSync("/tmp/handel-engine-");
    this.host = `unix://${this.folder}/docker.sock`;
    this.env = {
      PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
      HOME: this.folder,
      DOCKER_HOST: this.host,
      DOCKER_BUILDKIT: "0",
    };
    writeFileSync(
      join(this.folder, "daemon.json"),
      JSON.stringify({ "deprecated-key-path": join(this.folder, "key.json") }),
    );
  }

  async start() {
    const flags = Object.entries({
      "data-root": "data",
      "exec-root": "x",
      pidfile: "pid",
      "config-file": "daemon.json",
    });
    const args = flags.map(([flag, name]) => `--${flag}=${join(this.folder, name)}`);
    this.daemon = start("unshare", ["-m", "dockerd", ...args, "-H", this.host], { env: this.env });
    await until(() => this.docker("version"), 90_000).catch(() => {
      throw new Error(`the engine has not started:\n${this.daemon.output.slice(-2000)}`);
    });
  }

  stop() {
    return this.daemon.stop();
  }

  docker(...args) {
    return output("docker", args, { env: this.env });
  }

  /** Equal content under another name is a build from the cache. */
  build(name, content = name) {
    return output("docker", ["build", "-q", "-t", name, "-"], {
      env: this.env,
      input: `FROM base\nLABEL content="${content}"\n`,
    });
  }

  async removeContainers() {
    const ids = (await this.docker("ps", "-aq")).split("\n").filter(Boolean);
    if (ids.length > 0) await this.docker("rm", "-f", ...ids);
    await this.docker("network", "prune", "-f");
  }

  async reset() {
    if (!this.daemon.isRunning) await this.start();
    await this.removeContainers();
    const names = (await this.docker("images", "--format", "{{.Repository}}:{{.Tag}}")).split("\n");
    const others = names.filter((name) => name && !/^base:|<none>/.test(name));
    if (others.length > 0) await this.docker("rmi", "-f", ...others);
  }

  async destroy() {
    if (this.daemon.isRunning) await this.removeContainers();
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
