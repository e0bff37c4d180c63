import { hash } from "node:crypto";

/** A short fingerprint, to name a thing or to notice that it changed. */
export function digest(content: string | Buffer): string {
  return hash("sha256", content, "hex").slice(0, 16);
}
