import { join } from "node:path";
import type { Context } from "../context.ts";
import { complaintOf, run } from "../process/run.ts";
import { ReferenceFailure } from "./fetch.ts";
import { hasFragileNumbers, parseKeepingNumbers } from "./versions.ts";

export const JQ_TIME_LIMIT = 5000;

export interface JqJob {
  filter: string;
  json: string;
  /** The input holds numbers such as 1.10, which jq before 1.7 would respell. */
  fragileNumbers: boolean;
}

export interface JqResult {
  engine: "node-jq" | "jq-wasm";
  output?: string;
  error?: string;
}

/** Runs a filter in a short-lived child: neither jq can be timed out, and jq-wasm never gives memory back. */
export async function runJq(
  filter: string,
  json: string,
  { installation, env }: Context,
  signal?: AbortSignal,
): Promise<{ value: unknown; engine: JqResult["engine"] }> {
  const job: JqJob = { filter, json, fragileNumbers: hasFragileNumbers(json) };
  const finished = await run(installation.node, [join(installation.folder, "jq.js")], {
    // A filter can read its environment, so it gets none.
    env: env.JQ_PATH ? { JQ_PATH: env.JQ_PATH } : {},
    cwd: "/",
    input: JSON.stringify(job),
    timeout: JQ_TIME_LIMIT,
    signal,
  });
  const fail = (cause: string): never => {
    throw new ReferenceFailure(
      "reference-invalid",
      `answered, but jq-filter failed: ${cause}. Check the filter.`,
    );
  };
  if (finished.timedOut) fail(`it did not finish within ${JQ_TIME_LIMIT / 1000} seconds`);
  if (!finished.ok) fail(complaintOf(finished));
  const { engine, output = "", error } = JSON.parse(finished.stdout) as JqResult;
  if (error !== undefined) fail(firstComplaint(error));

  const values = output.split("\n").filter(Boolean).map(parseKeepingNumbers);
  // A filter without its outer brackets gives one {name, version} after another.
  const isEntry = values[0] instanceof Object && "name" in values[0] && "version" in values[0];
  return { engine, value: values.length === 1 && !isEntry ? values[0] : values };
}

function firstComplaint(error: string): string {
  const [line = ""] = error.trim().split("\n");
  return line.replace(/^jq: (error)?[ :]*(\(at [^)]*\): )?|[:.]$/g, "").slice(0, 200);
}
