import { BlockList, isIP } from "node:net";
import type { Variables } from "../text/interpolate.ts";

export interface Proxies {
  httpProxy: string;
  httpsProxy: string;
  noProxy: string;
}

export function proxiesIn(variables: Variables): Proxies {
  const setting = (name: string): string => variables.get(name) || variables.get(name.toUpperCase()) || "";
  // undici's socks5 leaves names to the proxy already, which is all that curl's "h" asks for.
  const proxy = (name: string): string =>
    setting(name)
      .replace(/^(?=.)(?!\w+:\/\/)/, "http://")
      .replace(/^socks5h:/i, "socks5:");
  return { httpProxy: proxy("http_proxy"), httpsProxy: proxy("https_proxy"), noProxy: setting("no_proxy") };
}

/** undici reads names in NO_PROXY, and this adds ranges such as 10.0.0.0/8. */
export function proxiesFor({ hostname }: URL, proxies: Proxies): Proxies {
  const host = hostname.replace(/[[\]]/g, "");
  const isInRange = (entry: string): boolean => {
    const [, network = "", bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
    const version = network ? isIP(network) : 0;
    if (version === 0 || version !== isIP(host) || Number(bits) > (version === 4 ? 32 : 128)) return false;
    const family = version === 4 ? "ipv4" : "ipv6";
    const range = new BlockList();
    range.addSubnet(network, Number(bits), family);
    return range.check(host, family);
  };
  return proxies.noProxy.split(/[\s,]/).some(isInRange)
    ? { httpProxy: "", httpsProxy: "", noProxy: "*" }
    : proxies;
}
