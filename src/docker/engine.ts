import type { Readable } from "node:stream";
import type Dockerode from "dockerode";
import type { Environment } from "../context.ts";
import { causeOf, errorCode, Failure } from "../problem.ts";
import { SECOND } from "../text/duration.ts";
import { type Client, createClient } from "./client.ts";
import { type Container, toContainer } from "./container.ts";
import type { EngineAddress } from "./discover.ts";

const ANSWER_TIME = 5 * SECOND;
// An engine with thousands of images takes a while to list them. By then it has shown that it answers.
const LISTING_TIME = 60 * SECOND;

const EVENT_FILTERS = {
  type: ["image", "container"],
  // Podman says "remove" and "died" where Docker says "delete", "destroy" and "die".
  event:
    "tag untag delete remove pull push import load build create start stop die died destroy rename".split(
      " ",
    ),
};

export interface EngineEvent {
  type: string;
  action: string;
  /** An image's id or name, or a container's id. */
  subject: string;
}

export class EngineFailure extends Failure {
  /** Nothing listens at the address, so no container of it is running either. */
  readonly isAbsent: boolean;

  constructor({ host }: EngineAddress, error: unknown) {
    const code = errorCode(error);
    const cause = code === "ABORT_ERR" ? "it does not answer" : causeOf(error).trim();
    const wayOut =
      code === "EACCES" ? "Add your user to the docker group" : "Start Docker, or set DOCKER_HOST";
    const at = host ? ` at ${host.replace(/:[^:/@]*@/, "@")}` : "";
    super("docker-unreachable", `Docker cannot be reached${at}: ${cause}. ${wayOut}.`);
    this.isAbsent = code === "ENOENT" || code === "ECONNREFUSED";
  }
}

/** One Docker engine. Every call ends within a time limit, and fails as an `EngineFailure`. */
export class Engine {
  private client?: Promise<Client>;
  private components?: { Name: string }[];
  private readonly calls = new Set<AbortController>();
  private askedImages = new Map<string, string>();

  constructor(
    readonly address: EngineAddress,
    private readonly env: Environment,
  ) {}

  async version(): Promise<string> {
    return (await this.call((docker) => docker.version())).Version;
  }

  async isPodman(): Promise<boolean> {
    this.components ??= (await this.call((docker) => docker.version())).Components ?? [];
    return this.components.some(({ Name }) => Name.startsWith("Podman"));
  }

  async containers(): Promise<Container[]> {
    const listed = await this.call((docker, abortSignal) =>
      docker.listContainers({ all: true, abortSignal }),
    );
    // The list shows an id in place of the image's name once that name has moved on.
    const askedImages = new Map<string, string>();
    for (const { Id, Image, State } of listed) {
      if (State === "exited" || !/^(sha256:)?[\da-f]{12,64}$/.test(Image)) continue;
      const asked = this.askedImages.get(Id) ?? (await this.inspectContainer(Id))?.Config.Image;
      if (asked) askedImages.set(Id, asked);
    }
    this.askedImages = askedImages;
    return listed.map((info) => toContainer(info, askedImages.get(info.Id)));
  }

  /** The engine answers this only when the container is not in the middle of starting or stopping. */
  inspectContainer(id: string): Promise<Dockerode.ContainerInspectInfo | undefined> {
    return this.call((docker, abortSignal) => docker.getContainer(id).inspect({ abortSignal }).catch(ifGone));
  }

  listImages(): Promise<Dockerode.ImageInfo[]> {
    return this.call((docker, abortSignal) => docker.listImages({ abortSignal }), LISTING_TIME);
  }

  inspectImage(idOrName: string): Promise<Dockerode.ImageInspectInfo | undefined> {
    return this.call((docker) => docker.getImage(idOrName).inspect().catch(ifGone));
  }

  /** Resolves once the stream is open. `onEnd` runs once, however the stream ends. */
  async follow(onEvent: (event: EngineEvent) => void, onEnd: () => void): Promise<() => void> {
    const stream = (await this.call((docker, abortSignal) =>
      docker.getEvents({ filters: JSON.stringify(EVENT_FILTERS), abortSignal }),
    )) as Readable;
    // Another engine may have taken the socket since the last stream.
    this.components = undefined;
    let unfinished = "";
    // A chunk is not a line: it may hold several events, or end in the middle of one.
    stream.setEncoding("utf8").on("data", (chunk: string) => {
      const lines = (unfinished + chunk).split("\n");
      unfinished = (lines.pop() ?? "").slice(0, 1024 * 1024);
      for (const line of lines) if (line.trim()) onEvent(parseEvent(line));
    });
    stream.on("error", () => {}).once("close", onEnd);
    return () => stream.off("close", onEnd).destroy();
  }

  close(): void {
    for (const call of this.calls) call.abort();
    this.client?.then(({ close }) => close()).catch(() => {});
    this.client = undefined;
  }

  private async call<T>(
    work: (docker: Dockerode, signal: AbortSignal) => Promise<T>,
    limit = ANSWER_TIME,
  ): Promise<T> {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), limit);
    this.calls.add(controller);
    try {
      this.client ??= createClient(this.address, this.env);
      const { docker } = await this.client;
      // dockerode never settles a call whose answer is cut short, and some calls take no signal.
      return await new Promise<T>((resolve, reject) => {
        const onAbort = (): void => reject(Object.assign(new Error("aborted"), { code: "ABORT_ERR" }));
        if (controller.signal.aborted) return onAbort();
        controller.signal.addEventListener("abort", onAbort);
        work(docker, controller.signal).then(resolve, reject);
      });
    } catch (error) {
      throw new EngineFailure(this.address, error);
    } finally {
      clearTimeout(timer);
      this.calls.delete(controller);
    }
  }
}

function ifGone(error: unknown): undefined {
  if (error instanceof Object && "statusCode" in error && error.statusCode === 404) return undefined;
  throw error;
}

/** A line that cannot be read still says that something happened. */
function parseEvent(line: string): EngineEvent {
  try {
    const { Type, Action, Actor } = JSON.parse(line) as {
      Type?: string;
      Action?: string;
      Actor?: { ID?: string };
    };
    return { type: String(Type), action: String(Action), subject: String(Actor?.ID ?? "") };
  } catch {
    return { type: "image", action: "unknown", subject: "" };
  }
}
