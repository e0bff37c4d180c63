import type Dockerode from "dockerode";
import { isValidTag, lastSegment, normalImage, parseImage } from "../compose/image.ts";
import { byCodeUnit } from "../text/words.ts";
import type { LocalImage } from "../versions/builds.ts";
import type { Engine } from "./engine.ts";

const PARALLEL_INSPECTIONS = 8;
const LAST_PLACEHOLDER_DATE = Date.UTC(1981, 0);

interface EngineImage {
  id: string;
  tags: string[];
  hasDigest: boolean;
  created: number;
  /** Only an inspection tells this, so it is asked for only where a fragment could use the image. */
  tagged?: number;
  pulledTags?: string[];
  /** Newer engines on the containerd store record this themselves. */
  origin?: LocalImage["seen"];
}

interface Provenance {
  Metadata?: { LastTagTime?: string };
  Identity?: { Build?: unknown[]; Pull?: unknown[] };
}

/** The last segments of the repositories that a project's fragments name. */
export type Wanted = ReadonlySet<string>;

/** The tagged images of one engine. */
export class Inventory {
  private images = new Map<string, EngineImage>();

  constructor(private readonly engine: Engine) {}

  /** Lists every image. Without events, a tag's time can change unseen: `distrust` has all inspected again. */
  async relist(distrust: boolean): Promise<void> {
    const images = new Map<string, EngineImage>();
    for (const info of await this.engine.listImages()) {
      const listed = describe(info, info.Created * 1000);
      const known = this.images.get(listed.id);
      const isSame =
        !distrust && known?.hasDigest === listed.hasDigest && `${known.tags}` === `${listed.tags}`;
      if (listed.tags.length > 0)
        images.set(listed.id, isSame ? known : { ...listed, pulledTags: known?.pulledTags });
    }
    this.images = images;
  }

  async inspectWanted(wanted: Wanted): Promise<void> {
    const queue = [...this.images.values()].filter(
      ({ tags, tagged }) => tagged === undefined && tags.some((tag) => isWanted(tag, wanted)),
    );
    const work = async (): Promise<void> => {
      for (let next = queue.pop(); next; next = queue.pop()) await this.reinspect(next.id);
    };
    await Promise.all(Array.from({ length: PARALLEL_INSPECTIONS }, work));
  }

  /** Looks again at the one image that an event names, which is far quicker than listing them all. */
  async reinspect(idOrName: string, wasPulled = false): Promise<void> {
    const info = await this.engine.inspectImage(idOrName);
    if (!info) {
      for (const id of [idOrName, `sha256:${idOrName}`]) this.images.delete(id);
      return;
    }
    const image = describe(info, Date.parse(info.Created));
    const { Metadata, Identity } = info as Provenance;
    image.tagged = Math.max(0, Date.parse(Metadata?.LastTagTime ?? "") || 0);
    // To Podman, every image has a digest and no time of tagging, so there that is no sign of a pull.
    if (image.tagged === 0 && image.hasDigest && (await this.engine.isPodman())) image.tagged = image.created;
    image.origin = Identity?.Build?.length ? "built" : Identity?.Pull?.length ? "pulled" : undefined;
    // Docker's event names the tag, and Podman's the id.
    const isNamed = (tag: string): boolean =>
      image.id.endsWith(idOrName) || normalImage(tag) === normalImage(idOrName);
    const pulled = wasPulled ? image.tags.filter(isNamed) : [];
    image.pulledTags = [...new Set([...(this.images.get(image.id)?.pulledTags ?? []), ...pulled])];
    // A tag that moves to a new image leaves its old one without an event.
    for (const other of this.images.values()) {
      if (other.tags.some((tag) => image.tags.includes(tag))) {
        other.tags = other.tags.filter((tag) => !image.tags.includes(tag));
      }
    }
    this.images.set(image.id, image);
  }

  /** A project's view. What was seen of an image earlier, by any run of handel, carries over. */
  select(wanted: Wanted, earlier: readonly LocalImage[], now: number): LocalImage[] {
    const known = new Map(earlier.map((local) => [`${local.image} ${local.id}`, local]));
    const toLocal = (found: EngineImage, image: string): LocalImage => {
      const { id, created, hasDigest, pulledTags, origin } = found;
      const before = known.get(`${image} ${id}`);
      // Jib and buildpacks hand over their images with `docker load`, which records no time at all.
      const isUndated = found.tagged === 0 && !hasDigest && created < LAST_PLACEHOLDER_DATE;
      const tagged = found.tagged || before?.tagged || (isUndated ? now : 0);
      const seenNow = hasDigest ? (pulledTags?.includes(image) ? "pulled" : origin) : "built";
      return { image, id, created, tagged, hasDigest, seen: seenNow ?? before?.seen };
    };
    return [...this.images.values()]
      .flatMap((found) => found.tags.filter((tag) => isWanted(tag, wanted)).map((tag) => toLocal(found, tag)))
      .sort((a, b) => byCodeUnit(a.image, b.image));
  }
}

function isWanted(image: string, wanted: Wanted): boolean {
  return wanted.has(lastSegment(parseImage(image).repository));
}

function describe(
  info: Pick<Dockerode.ImageInfo, "Id" | "RepoTags" | "RepoDigests">,
  created: number,
): EngineImage {
  const isName = (tag: string): boolean =>
    /^[\w.:/[\]-]+$/.test(tag) && isValidTag(parseImage(tag).tag ?? "");
  return {
    id: info.Id,
    tags: (info.RepoTags ?? []).filter(isName).sort(),
    hasDigest: (info.RepoDigests ?? []).some((digest) => !digest.startsWith("<none>")),
    created: Math.max(0, created || 0),
  };
}
