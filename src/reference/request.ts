import { type HttpRequest, shownUrl } from "../http/get.ts";
import { proxiesIn } from "../http/proxy.ts";
import type { ReferenceConfig } from "../project/config.ts";
import { digest } from "../text/digest.ts";
import { interpolate, type Variables } from "../text/interpolate.ts";

const STANDARD_ENVS = ["dev", "test", "staging", "prod"];

/** What to ask the reference for one environment. */
export interface ReferenceRequest extends HttpRequest {
  /** The URL with its variables unexpanded. It names the stored answer, and so survives a new token. */
  template: string;
  shown: string;
  /** A fingerprint of where the URL leads; empty where a variable in it is not set. */
  address: string;
  /** Equal for requests that one poll can serve. */
  key: string;
  missing: string[];
  filter?: string;
  poll: string;
}

export function environmentsOf(reference: ReferenceConfig | undefined): string[] {
  return [...new Set([...STANDARD_ENVS, ...(reference?.envMappings.keys() ?? [])])];
}

export function referenceRequest(
  reference: ReferenceConfig,
  env: string,
  variables: Variables,
): ReferenceRequest {
  const template = reference.url.replace(/(?<!\$)\{env\}/g, () => reference.envMappings.get(env) ?? env);
  // Only the braced form is a variable here: `$filter=` is an ordinary part of an OData address.
  const url = interpolate(template.replace(/\$(?!\{)/g, "$$$$"), variables);
  const expanded = [...reference.headers].map(([name, value]) => ({
    name,
    ...interpolate(value, variables),
  }));
  const headers = Object.fromEntries(expanded.map(({ name, text }) => [name.toLowerCase(), text.trim()]));
  const proxies = proxiesIn(variables);
  const missing = [...url.missing, ...expanded.flatMap((header) => header.missing)];
  return {
    url: url.text,
    headers,
    proxies,
    template,
    shown: shownUrl(template.replace(/\$\{(\w+)[^}]*\}/g, "$${$1}")),
    address: url.missing.length > 0 ? "" : digest(shownUrl(url.text)),
    key: digest(JSON.stringify([url.text, headers, proxies, missing])),
    missing,
    filter: reference.jqFilter,
    poll: reference.poll,
  };
}

/** A server may echo what it was sent, and a message may quote the server. */
export function withoutSecrets(text: string, { url, headers }: ReferenceRequest): string {
  const sent = [...Object.values(headers), url.slice(url.search(/[?]|$/)), /:([^/:]*)@/.exec(url)?.[1] ?? ""];
  const secrets = sent.flatMap((value) => value.split(/[\s?&=;,]+/)).filter((word) => word.length >= 8);
  // A quotation may be cut short, so the start of a secret is enough.
  return text.replace(/[^\s"'()=&?]{8,}/g, (word) =>
    secrets.some((secret) => word.includes(secret.slice(0, 8))) ? "…" : word,
  );
}
