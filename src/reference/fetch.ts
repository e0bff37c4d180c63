import { describeHttpError, httpGet } from "../http/get.ts";
import { Failure } from "../problem.ts";
import { decode } from "../text/decode.ts";
import { SECOND } from "../text/duration.ts";
import { describeMissing } from "../text/interpolate.ts";
import { describeSize } from "../text/words.ts";
import type { ReferenceRequest } from "./request.ts";

const TIME_LIMIT = 10 * SECOND;
const MAX_ANSWER_BYTES = 16 * 1024 * 1024;

export type Fetched = { modified: false } | { modified: true; text: string; etag?: string };

export class ReferenceFailure extends Failure {
  constructor(
    code: "reference-unreachable" | "reference-invalid" | "variable-missing",
    message: string,
    /** The server's Retry-After, in milliseconds. */
    readonly retryAfter = 0,
  ) {
    super(code, message);
  }
}

export async function fetchReference(
  request: ReferenceRequest,
  etag?: string,
  stop?: AbortSignal,
): Promise<Fetched> {
  if (request.missing.length > 0) {
    throw new ReferenceFailure("variable-missing", `cannot be asked: ${describeMissing(request.missing)}`);
  }
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, TIME_LIMIT);
  stop?.addEventListener("abort", abort);
  try {
    const headers = { ...request.headers, ...(etag ? { "if-none-match": etag } : {}) };
    const response = await httpGet({ ...request, headers, signal: controller.signal });
    if (response.status !== 200) {
      response.body.destroy();
      if (response.status === 304 && etag) return { modified: false };
      throw statusFailure(response.status, response.headers["retry-after"]);
    }
    const text = decodeBody(await readBody(response.body), String(response.headers["content-type"]));
    const newTag = response.headers.etag;
    return { modified: true, text, etag: typeof newTag === "string" ? newTag.slice(0, 256) : undefined };
  } catch (error) {
    if (error instanceof ReferenceFailure) throw error;
    const cause = controller.signal.aborted
      ? "it gave no answer within 10 seconds"
      : describeHttpError(error);
    throw new ReferenceFailure(
      "reference-unreachable",
      `cannot be reached: ${cause}. Check the network or VPN.`,
    );
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener("abort", abort);
  }
}

function statusFailure(status: number, retryAfter: string | undefined): ReferenceFailure {
  let advice = "";
  if (status === 401 || status === 403) advice = " Check the token in reference.headers.";
  if (status === 404) advice = " Check reference.url and env-mappings.";
  const wait = (Number(retryAfter) || 0) * SECOND;
  return new ReferenceFailure("reference-unreachable", `answered with HTTP status ${status}.${advice}`, wait);
}

async function readBody(body: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_ANSWER_BYTES) {
      const cause = `answered with more than ${describeSize(MAX_ANSWER_BYTES)}, which is the limit. Check reference.url.`;
      throw new ReferenceFailure("reference-invalid", cause);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

// Service names and tags are ASCII, so bytes of an undeclared code page can only stand in other fields.
function decodeBody(bytes: Buffer, contentType: string): string {
  const { text, lossy } = decode(bytes);
  const charset = /charset="?([\w-]+)/i.exec(contentType)?.[1];
  try {
    return lossy && charset ? new TextDecoder(charset).decode(bytes) : text;
  } catch {
    return text;
  }
}
