import { compareTags, familiarName, lastSegment, normalName, parseImage } from "../compose/image.ts";
import { byCodeUnit } from "../text/words.ts";

/** One tag in the engine, with what is known of where it came from. */
export interface LocalImage {
  image: string;
  id: string;
  created: number;
  /** When the image last got a tag on this engine; 0 where it never did. */
  tagged: number;
  /** A registry knows the image, so it was pulled or pushed. */
  hasDigest: boolean;
  /** What handel itself saw happen to the image. */
  seen?: "built" | "pulled";
}

export interface Build {
  repository: string;
  tag: string;
  builtAt: number;
  /** Why this image cannot be used; nothing where it can. */
  rejection?: string;
}

export interface BuildWindow {
  now: number;
  since: number;
  sinceText: string;
}

export type ImageIndex = ReadonlyMap<string, readonly LocalImage[]>;

export function indexImages(images: readonly LocalImage[]): ImageIndex {
  const index = new Map<string, LocalImage[]>();
  for (const local of images) {
    const name = lastSegment(parseImage(local.image).repository);
    index.set(name, [...(index.get(name) ?? []), local]);
  }
  return index;
}

/** The engine's images that could stand in for a repository, the best first. */
export function buildsFor(
  repository: string,
  index: ImageIndex,
  listedTags: readonly string[],
  window: BuildWindow,
): Build[] {
  const segment = lastSegment(repository);
  const isSameRepository = (build: Build): boolean => normalName(build.repository) === normalName(repository);
  const rank = (a: Build, b: Build, isBetter: (build: Build) => boolean): number =>
    Number(isBetter(b)) - Number(isBetter(a));
  return (index.get(segment) ?? [])
    .map((local) => judge(local, listedTags, window))
    .filter((build) => isSameRepository(build) || normalName(build.repository) === segment)
    .sort(
      (a, b) =>
        rank(a, b, (build) => !build.rejection) ||
        rank(a, b, isSameRepository) ||
        rank(a, b, (build) => !build.tag.endsWith("-SNAPSHOT")) ||
        b.builtAt - a.builtAt ||
        rank(a, b, (build) => build.tag !== "latest") ||
        compareTags(b.tag, a.tag) ||
        byCodeUnit(a.repository, b.repository),
    );
}

/** Whether the engine finds the build under the fragment's own spelling of the repository. */
export function answersTo(build: Build, repository: string): boolean {
  return familiarName(build.repository) === familiarName(repository);
}

function judge(local: LocalImage, listedTags: readonly string[], window: BuildWindow): Build {
  const { repository, tag = "latest" } = parseImage(local.image);
  const isPodmanBuild = repository.startsWith("localhost/");
  const surelyBuilt = !local.hasDigest || isPodmanBuild || (local.seen === "built" && local.tagged > 0);
  // `Created` is old for a cached build, and 1970 for Jib, ko and buildpacks; the tag's time is right for both.
  const builtAt = surelyBuilt ? Math.max(local.created, local.tagged) : local.created;

  let rejection: string | undefined;
  if (tag === "TRUNK") rejection = "the tag TRUNK is ignored";
  else if (!surelyBuilt && (local.tagged === 0 || local.seen === "pulled"))
    rejection = "pulled, not built here";
  // A push looks like this, but so does a pull on the containerd image store.
  else if (!surelyBuilt && listedTags.includes(tag)) rejection = "a deployed version, so taken as pulled";
  else if (builtAt + window.since <= window.now) rejection = `older than ${window.sinceText}`;
  return { repository, tag, builtAt, rejection };
}
