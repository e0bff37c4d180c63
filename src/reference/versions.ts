import { isValidTag } from "../compose/image.ts";
import { quoted } from "../text/words.ts";
import { ReferenceFailure } from "./fetch.ts";

const MAX_DEPTH = 128;
const MAX_VERSIONS = 50_000;
const MAX_SKIPPED_NAMED = 10;

// A string, to pass over, or a number or bracket outside one.
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|[[\]{}]/g;

export interface Listing {
  versions: Map<string, string>;
  /** What was wrong with each entry that was left out. */
  skipped: string[];
}

function invalid(cause: string): ReferenceFailure {
  return new ReferenceFailure("reference-invalid", cause);
}

/** Parses JSON with every number as its text, so that the version 1.10 never becomes 1.1. */
export function parseKeepingNumbers(json: string): unknown {
  if (/^\s*</.test(json)) {
    throw invalid(
      "answered with a web page, not JSON. It may be a login or error page: open it in a browser.",
    );
  }
  let depth = 0;
  const quotedNumbers = json.replace(TOKEN, (token) => {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    else if (!token.startsWith('"')) return `"${token}"`;
    if (depth > MAX_DEPTH)
      throw invalid(`answered with JSON nested more than ${MAX_DEPTH} deep. Check reference.url.`);
    return token;
  });
  try {
    return JSON.parse(quotedNumbers);
  } catch {
    // The parser's message quotes the body, which may echo a token.
    throw invalid(
      `answered with ${json.trim() ? "text that is not JSON" : "an empty body"}. Check reference.url.`,
    );
  }
}

/** Whether a parser that holds numbers as doubles would respell any. */
export function hasFragileNumbers(json: string): boolean {
  for (const [token] of json.matchAll(TOKEN))
    if (/^[-\d]/.test(token) && String(Number(token)) !== token) return true;
  return false;
}

/** Reads a list of `{name, version}` or an object from name to version. */
export function readListing(answer: unknown, wasFiltered: boolean): Listing {
  const subject = wasFiltered ? "gave, after jq-filter," : "gave";
  const entries: [unknown, unknown][] = Array.isArray(answer)
    ? answer.map((item) => [item?.name, item?.version])
    : Object.entries(answer instanceof Object ? answer : {});
  if (entries.length > MAX_VERSIONS)
    throw invalid(`${subject} more than ${MAX_VERSIONS} versions, which is the limit.`);

  const versions = new Map<string, string>();
  const skipped: string[] = [];
  for (const [name, typed] of entries) {
    const version = typeof typed === "string" ? typed.trim() : undefined;
    if (typeof name !== "string" || name.length > 255) skipped.push("an entry has no usable name");
    else if (version === undefined) skipped.push(`${quoted(name)} has no version`);
    else if (isValidTag(version)) versions.set(name.trim(), version);
    else skipped.push(`${quoted(name)} has the version ${quoted(version)}, which is no valid Docker tag`);
  }
  if (versions.size === 0) {
    const found = skipped[0] ? `no usable version (${skipped[0]})` : "no versions";
    const shape =
      "handel needs a list of {name, version} or an object from name to version; jq-filter can make one.";
    throw invalid(`${subject} ${found}. ${shape}`);
  }
  const unnamed = skipped.length - MAX_SKIPPED_NAMED;
  return {
    versions,
    skipped:
      unnamed > 0
        ? [...skipped.slice(0, MAX_SKIPPED_NAMED), `${unnamed} more entries are unusable`]
        : skipped,
  };
}
