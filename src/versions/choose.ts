import type { Service } from "../compose/assemble.ts";
import { lastSegment, parseImage } from "../compose/image.ts";
import { interpolate, type Variables } from "../text/interpolate.ts";
import { textOf } from "../yaml/value.ts";
import { answersTo, type Build, type BuildWindow, buildsFor, type ImageIndex } from "./builds.ts";

export type VersionSource = "pin" | "local" | "reference" | "fragment";

export interface Candidate {
  source: VersionSource;
  image: string;
  won: boolean;
  reason: string;
  builtAt?: number;
}

export interface VersionChoice {
  /** Null for a service that names no image. */
  image: string | null;
  source: VersionSource;
  /** The deployed version, whether or not it won. */
  reference: string | null;
  /** Why neither a local build nor the reference is considered. */
  leftAlone?: string;
  builtAt?: number;
  candidates: Candidate[];
}

export interface VersionFacts {
  env: string;
  pins: ReadonlyMap<string, string>;
  deployed: ReadonlyMap<string, string>;
  /** Every version that the reference has listed lately, by name. */
  listed: ReadonlyMap<string, readonly string[]>;
  images: ImageIndex;
  window: BuildWindow;
  variables: Variables;
}

type Offer = Omit<Candidate, "won"> & { rejection?: string };

const BEATEN_BY: Record<VersionSource, string> = {
  pin: "the pin wins",
  local: "a local build wins",
  reference: "the reference wins",
  fragment: "the fragment's tag wins",
};

export function chooseVersion(service: Service, facts: VersionFacts): VersionChoice {
  const typed = textOf(service.effective.get("image"));
  if (typed === undefined) {
    return {
      image: null,
      source: "fragment",
      reference: null,
      leftAlone: "it names no image",
      candidates: [],
    };
  }
  const { repository } = parseImage(typed);
  const expanded = interpolate(repository, facts.variables).text;
  const names = referenceNames(service, facts.variables);
  const deployedAs = names.find((name) => facts.deployed.has(name));
  const reference = facts.deployed.get(deployedAs ?? "") ?? null;
  const leftAlone = whyUnpinnable(service, facts.variables) ?? whyFixed(service, typed);

  const offers: Offer[] = [];
  const pin = facts.pins.get(service.name);
  if (pin !== undefined) {
    const rejection = whyUnpinnable(service, facts.variables);
    offers.push({ source: "pin", image: `${repository}:${pin}`, reason: "pinned", rejection });
  }
  const listedTags = names.flatMap((name) => facts.listed.get(name) ?? []);
  for (const build of buildsFor(expanded, facts.images, listedTags, facts.window)) {
    offers.push(localOffer(build, answersTo(build, expanded) ? repository : build.repository, leftAlone));
  }
  if (reference !== null) {
    const reason = `deployed in ${facts.env}${deployedAs === service.name ? "" : ` as ${deployedAs}`}`;
    offers.push({ source: "reference", image: `${repository}:${reference}`, reason, rejection: leftAlone });
  }
  const own: Offer = {
    source: "fragment",
    image: typed,
    reason: leftAlone ?? "nothing else offers a version",
  };
  const winner = offers.find((offer) => !offer.rejection) ?? own;

  const candidates = [...offers, own].map((offer): Candidate => {
    const { source, image, builtAt, rejection } = offer;
    const beaten = source === winner.source ? "another local build ranks higher" : BEATEN_BY[winner.source];
    const won = offer === winner;
    return { source, image, won, reason: won ? offer.reason : (rejection ?? beaten), builtAt };
  });
  return {
    image: winner.image,
    source: winner.source,
    reference,
    leftAlone,
    builtAt: winner.builtAt,
    candidates,
  };
}

function localOffer({ tag, builtAt, rejection }: Build, repository: string, leftAlone?: string): Offer {
  const image = `${repository}:${tag}`;
  return { source: "local", image, reason: "built here lately", builtAt, rejection: leftAlone ?? rejection };
}

/** The names under which the reference may list a service, in the order in which they are tried. */
export function referenceNames(
  { name, fragment, imageOwner, effective }: Service,
  variables: Variables,
): string[] {
  const given = fragment.referenceName ?? imageOwner.referenceName;
  if (given !== undefined) return [given];
  const { repository } = parseImage(interpolate(textOf(effective.get("image")) ?? "", variables).text);
  return [name, imageOwner.name, repository.slice(repository.indexOf("/") + 1), lastSegment(repository)];
}

/** Why no other tag can be written for a service, not even a pin. */
export function whyUnpinnable(
  { effective }: Pick<Service, "effective">,
  variables: Variables,
): string | undefined {
  const image = textOf(effective.get("image"));
  if (effective.get("build")) return "Compose builds it";
  if (image === undefined) return "it names no image";
  const { repository, tag } = parseImage(image);
  if (tag !== undefined || !repository.includes("$")) return undefined;
  const { text, missing } = interpolate(repository.slice(repository.search(/[^/]*\$/)), variables);
  const endsInVariable = /(\}|\$\w+)$/.test(repository);
  const mayHoldTag = parseImage(text).repository !== text || (endsInVariable && missing.length > 0);
  return mayHoldTag ? "a variable holds its tag" : undefined;
}

function whyFixed({ fragment, imageOwner }: Service, image: string): string | undefined {
  if (parseImage(image).digest) return "its image has a digest";
  return fragment.fixed || imageOwner.fixed ? "x-handel fixes its version" : undefined;
}
