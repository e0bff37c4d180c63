import { readFileSync, type Stats, statSync } from "node:fs";
import { causeOf, Failure, isMissing } from "../problem.ts";
import { digest } from "../text/digest.ts";
import { describeSize } from "../text/words.ts";

// Two writes within one tick of the file system's clock leave the same times, and FAT's tick is two seconds.
const COARSEST_TICK = 2000;

export interface FileReader<T> {
  /** The path as messages show it. */
  shown: string;
  maxBytes: number;
  parse: (bytes: Buffer) => T;
}

/** A file that is parsed again only when its bytes change. Unchanged bytes give the identical value. */
export class CachedFile<T> {
  private stamp = "";
  private content = "";
  private result?: { value: T } | { error: unknown };

  constructor(
    readonly path: string,
    private readonly reader: FileReader<T>,
  ) {}

  /** Undefined where the file does not exist. */
  read(now: number): T | undefined {
    try {
      const stats = statSync(this.path, { throwIfNoEntry: false });
      if (!stats) return undefined;
      const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
      if (stamp !== this.stamp) {
        this.load(stats);
        this.stamp = Math.abs(now - stats.ctimeMs) > COARSEST_TICK ? stamp : "";
      }
    } catch (error) {
      if (isMissing(error)) return undefined;
      if (error instanceof Failure) throw error;
      throw new Failure(
        "unreadable",
        `${this.reader.shown}: cannot be read: ${causeOf(error)}. Check the file.`,
      );
    }
    if (this.result && "error" in this.result) throw this.result.error;
    return this.result?.value;
  }

  /** Spares the parsing of what this process has just written. */
  remember(text: string, value: T): void {
    this.stamp = "";
    this.content = digest(text);
    this.result = { value };
  }

  private load(stats: Stats): void {
    const { shown, maxBytes, parse } = this.reader;
    // Reading a pipe would wait for ever.
    if (!stats.isFile()) throw new Failure("unreadable", `${shown}: is not a regular file. Move it away.`);
    if (stats.size > maxBytes) {
      const sizes = `${describeSize(stats.size)}, and the limit is ${describeSize(maxBytes)}`;
      throw new Failure("too-large", `${shown}: the file holds ${sizes}. Check that it is the right file.`);
    }
    const bytes = readFileSync(this.path);
    const content = digest(bytes);
    if (content === this.content) return;
    this.content = content;
    try {
      this.result = { value: parse(bytes) };
    } catch (error) {
      this.result = { error };
    }
  }
}

export function readOnce<T>(path: string, reader: FileReader<T>): T | undefined {
  return new CachedFile(path, reader).read(0);
}
