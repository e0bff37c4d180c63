import fs from "node:fs";
import { dirname } from "node:path";
import winston from "winston";
import type { Problem } from "../src/problem.ts";
import { localTime } from "../src/text/duration.ts";
import { printable } from "../src/text/printable.ts";

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_FILES = 3;

export type Log = (level: "error" | "warn" | "info" | "debug", message: string) => void;

export interface LogOptions {
  now: () => number;
  verbosity: number;
  stream?: NodeJS.WritableStream;
  file?: string;
}

export function openLog({ now, verbosity, stream, file }: LogOptions): {
  log: Log;
  close: () => Promise<void>;
} {
  const transports: winston.transport[] = stream ? [new winston.transports.Stream({ stream })] : [];
  if (file) {
    fs.mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const options = { flags: "a", mode: 0o600, fs: { open: fs.open, close: fs.close, write: writeOrDrop } };
    transports.push(
      new winston.transports.File({
        filename: file,
        options,
        maxsize: MAX_FILE_BYTES,
        maxFiles: MAX_FILES,
        tailable: true,
      }),
    );
  }
  const logger = winston.createLogger({
    level: verbosity < 0 ? "error" : verbosity > 0 ? "debug" : "info",
    // One entry is one line, so that no text from outside can pose as another entry.
    format: winston.format.printf(
      ({ level, message }) =>
        `${localTime(now())} ${level.padEnd(5)} ${printable(String(message)).replaceAll("\n", "\\n")}`,
    ),
    transports,
  });
  // A full disk must not end the service.
  logger.on("error", () => {});
  return {
    log: (level, message) => void (logger.writable && logger.log(level, message)),
    close: () =>
      new Promise((resolve) => {
        setTimeout(resolve, 500);
        const flushed = transports.map((transport) => new Promise((done) => transport.once("finish", done)));
        Promise.all(flushed).then(() => resolve());
        logger.end();
      }),
  };
}

/** After one failed write, as on a full disk, winston would never write to the file again. */
function writeOrDrop(
  file: number,
  bytes: Buffer,
  offset: number,
  length: number,
  position: number | undefined,
  done: (error: null, written: number, bytes: Buffer) => void,
): void {
  fs.write(file, bytes, offset, length, position, (error, written) =>
    done(null, error ? length : written, bytes),
  );
}

/** Logs a problem when it begins and when it ends, and never in between. */
export class ProblemLog {
  private open = new Map<string, Problem>();

  constructor(private readonly log: Log) {}

  /** `isComplete` is false after a pass that failed early, and so cannot tell whether other problems have ended. */
  update(problems: readonly Problem[], isComplete: boolean): void {
    const present = new Map(
      problems.map((problem) => [problem.message.replace(/\d+ (second|minute|hour|day)s? old/, ""), problem]),
    );
    for (const [key, { severity, message }] of present) {
      if (!this.open.has(key)) this.log(severity === "error" ? "error" : "warn", message);
    }
    const unseen = isComplete ? [] : [...this.open].filter(([, { severity }]) => severity === "warning");
    const before = new Set([...this.open.values()].map(({ code }) => code));
    this.open = new Map([...unseen, ...present]);
    for (const { code } of this.open.values()) before.delete(code);
    if (isComplete) for (const code of before) this.log("info", `resolved: ${code}`);
  }
}
