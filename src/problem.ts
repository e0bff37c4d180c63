/** Something to tell the user. The message says where, what, and the way out. */
export interface Problem {
  code: string;
  severity: "error" | "warning";
  message: string;
}

export function warning(code: string, message: string): Problem {
  return { code, severity: "warning", message };
}

/** An expected failure: shown as its message alone, without a stack. */
export class Failure extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The command line is wrong; the exit status is 2. */
export class UsageFailure extends Failure {
  constructor(message: string) {
    super("usage", message);
  }
}

export function toProblem(error: unknown): Problem {
  const code = error instanceof Failure ? error.code : "unexpected";
  return { code, severity: "error", message: causeOf(error) };
}

export function errorCode(error: unknown): string | undefined {
  const code = error instanceof Object && "code" in error ? error.code : undefined;
  return typeof code === "string" ? code : undefined;
}

export function isMissing(error: unknown): boolean {
  return errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR";
}

const SYSTEM_CAUSES = new Map([
  ["EACCES", "permission denied"],
  ["EAI_AGAIN", "the host name cannot be looked up"],
  ["ECONNREFUSED", "connection refused"],
  ["ECONNRESET", "the connection was cut"],
  ["EDQUOT", "the disk quota is used up"],
  ["EISDIR", "it is a folder"],
  ["ELOOP", "its symbolic links form a loop"],
  ["ENOENT", "it does not exist"],
  ["ENOSPC", "the disk is full"],
  ["ENOTDIR", "part of its path is not a folder"],
  ["ENOTFOUND", "the host name is not known"],
  ["EPERM", "permission denied"],
  ["EROFS", "the file system is read-only"],
]);

/** The cause in plain words. System errors lose their paths, which may name a temporary file. */
export function causeOf(error: unknown): string {
  const known = SYSTEM_CAUSES.get(errorCode(error) ?? "");
  return known ?? ((error instanceof Error ? error.message : String(error)) || errorCode(error) || "unknown");
}
