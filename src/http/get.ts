import type { IncomingHttpHeaders } from "node:http";
import { pipeline, type Readable, type Transform } from "node:stream";
import { causeOf, errorCode } from "../problem.ts";
import type { Variables } from "../text/interpolate.ts";

const MAX_REDIRECTS = 10;

export interface Proxies {
  httpProxy: string;
  httpsProxy: string;
  noProxy: string;
}

export interface HttpRequest {
  url: string;
  /** Sent to the URL's own origin only, since any of them may be a secret. */
  headers: Record<string, string>;
  proxies: Proxies;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  /** Decompressed. Read it to its end, or destroy it. */
  body: Readable;
}

export function proxiesIn(variables: Variables): Proxies {
  const setting = (name: string): string => variables.get(name) || variables.get(name.toUpperCase()) || "";
  const proxy = (name: string): string => setting(name).replace(/^(?=.)(?!\w+:\/\/)/, "http://");
  return { httpProxy: proxy("http_proxy"), httpsProxy: proxy("https_proxy"), noProxy: setting("no_proxy") };
}

/** An address for messages: without its user, password and query, where tokens live. */
export function shownUrl(url: string): string {
  return url.replace(/(?<=\/\/)[^/]*@/, "").replace(/[?#].*/s, "");
}

export async function loadUndici(): Promise<typeof import("undici")> {
  const undici = await import("undici");
  // V8 would optimise undici's WebAssembly parser, which takes 0.2 s and 30 MiB and delays the exit.
  (await import("node:v8")).setFlagsFromString("--liftoff-only");
  return undici;
}

/** undici's `request` follows no redirect and decodes nothing; this does both. */
export async function httpGet({ url, headers, proxies, signal }: HttpRequest): Promise<HttpResponse> {
  const { EnvHttpProxyAgent, request } = await loadUndici();
  let address = parseUrl(url);
  const { origin, username, password } = address;
  const login = Buffer.from(`${unescapeUrl(username)}:${unescapeUrl(password)}`).toString("base64");
  const ownHeaders = { ...(username || password ? { authorization: `Basic ${login}` } : {}), ...headers };
  // Many proxies allow CONNECT for https only.
  const dispatcher = new EnvHttpProxyAgent({
    ...proxies,
    proxyTunnel: false,
    bodyTimeout: 60_000,
    headersTimeout: 60_000,
  });
  // undici notices a signal only once it is connected.
  const close = (): void => {
    signal?.removeEventListener("abort", close);
    dispatcher.destroy().catch(() => {});
  };
  signal?.addEventListener("abort", close);
  try {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await request(`${address.origin}${address.pathname}${address.search}`, {
        dispatcher,
        signal,
        headers: {
          "user-agent": "handel",
          "accept-encoding": "gzip, br",
          ...(address.origin === origin ? ownHeaders : {}),
        },
      });
      const { statusCode: status } = response;
      const { location, "content-encoding": encoding } = response.headers;
      response.body.on("error", () => {});
      if (![301, 302, 303, 307, 308].includes(status) || typeof location !== "string") {
        const body = status === 200 ? await decompressed(response.body, String(encoding)) : response.body;
        return { status, headers: response.headers, body: body.once("close", close) };
      }
      response.body.destroy();
      address = parseUrl(location, address);
    }
    throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
  } catch (error) {
    close();
    throw error;
  }
}

// The parser's own error would repeat the address, token and all.
function parseUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new Error(
    base ? "it redirects to something that is no http(s) address" : "that is no valid http(s) address",
  );
}

function unescapeUrl(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (bytes) =>
    Buffer.from(bytes.replaceAll("%", ""), "hex").toString(),
  );
}

async function decompressed(body: Readable, encoding: string): Promise<Readable> {
  if (!/^((x-)?gzip|deflate|br)$/i.test(encoding)) return body;
  const zlib = await import("node:zlib");
  const decoder: Transform = /br/i.test(encoding) ? zlib.createBrotliDecompress() : zlib.createUnzip();
  return pipeline(body, decoder, () => {});
}

export function describeHttpError(error: unknown): string {
  const code = errorCode(error) ?? "";
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    return `its certificate is not trusted (${code}); NODE_EXTRA_CA_CERTS can name your company's authority`;
  }
  if (code === "ERR_INVALID_URL") return "the proxy's address is not valid";
  if (code.startsWith("Z_")) return "its compressed answer is damaged";
  return /UND_ERR_(SOCKET|RES_CONTENT_LENGTH)/.test(code) ? "the connection was cut" : causeOf(error);
}
