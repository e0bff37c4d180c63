import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { Agent, type AgentOptions } from "node:http";
import { join } from "node:path";
import { Duplex } from "node:stream";
import { inspect } from "node:util";
import type Dockerode from "dockerode";
import type { Environment } from "../context.ts";
import type { EngineAddress } from "./discover.ts";

export interface Client {
  docker: Dockerode;
  /** Closes the idle connections. */
  close: () => void;
}

/** No API version is pinned: Docker 29 refuses old ones, and the fields that handel reads are in all. */
export async function createClient({ host, tls, reason }: EngineAddress, env: Environment): Promise<Client> {
  if (!host) throw new Error(reason);
  const { default: Docker } = await import("dockerode");
  // Idle connections close soon, which leaves the event stream as the only lasting one.
  const pooling = { keepAlive: true, timeout: 2000 };
  // Working out a server name, which only TLS needs, takes Node 7 ms the first time.
  let agent = new Agent({ ...pooling, servername: "" } as AgentOptions);
  let options: object = { protocol: "http" };
  if (host.startsWith("unix://")) {
    options = { ...options, socketPath: host.slice("unix://".length) };
  } else if (host.startsWith("ssh://")) {
    agent = Object.assign(new Agent(), { createConnection: () => dialOverSsh(new URL(host), env) });
    options = { ...options, host: "docker", port: 80 };
  } else if (/^(tcp|https?):\/\//.test(host)) {
    const url = new URL(host.replace(/^\w+/, "tcp"));
    options = { ...options, host: url.hostname.replace(/[[\]]/g, ""), port: url.port || (tls ? 2376 : 2375) };
    if (tls) {
      const [ca, cert, key] = ["ca.pem", "cert.pem", "key.pem"]
        .map((name) => join(tls.folder, name))
        .map((path) => (existsSync(path) ? readFileSync(path) : undefined));
      const https = await import("node:https");
      agent = new https.Agent({ ...pooling, rejectUnauthorized: tls.verify });
      options = { ...options, protocol: "https", ca, cert, key };
    }
  } else {
    throw new Error("handel speaks to unix://, tcp:// and ssh:// engines only");
  }
  // dockerode formats each request for its debug log, even when that is off, and the agent is most of one.
  Object.assign(agent, { [inspect.custom]: () => "Agent" });
  return {
    docker: new Docker({ ...options, agent } as Dockerode.DockerOptions),
    close: () => agent.destroy(),
  };
}

/** As the docker command does, so that the user's ssh configuration and known hosts apply. */
function dialOverSsh(url: URL, env: Environment): Duplex {
  const user = url.username ? ["-l", decodeURIComponent(url.username)] : [];
  const port = url.port ? ["-p", url.port] : [];
  const target = ["--", url.hostname.replace(/[[\]]/g, ""), "docker", "system", "dial-stdio"];
  const ssh = spawn("ssh", ["-o", "BatchMode=yes", ...user, ...port, ...target], {
    env,
    stdio: ["pipe", "pipe", "ignore"],
  });
  const connection = Duplex.from({ readable: ssh.stdout, writable: ssh.stdin });
  ssh.on("error", (error) => connection.destroy(error));
  connection.on("error", () => {}).on("close", () => ssh.kill());
  return connection;
}
