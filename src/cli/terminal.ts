import { styleText } from "node:util";
import type { Context } from "../context.ts";
import { Failure, type Problem } from "../problem.ts";
import { printable } from "../text/printable.ts";
import { type Cell, layOutTable, type Style, wrap } from "./table.ts";

/** Results go to stdout, and all else to stderr. Every text passes through `printable` on its way. */
export class Terminal {
  constructor(
    private readonly context: Context,
    /** -1 for --quiet, and one more for each -v. */
    readonly verbosity: number,
  ) {}

  /** What the command was asked for. --quiet does not silence it. */
  result(text: string): void {
    this.context.stdout.write(`${printable(text)}\n`);
  }

  /** A sentence of a result, wrapped on a terminal. */
  say(text: string, indent = ""): void {
    if (this.verbosity >= 0) this.write(this.context.stdout, text, indent);
  }

  json(value: unknown): void {
    this.result(JSON.stringify(value, null, 2));
  }

  table(head: readonly string[], rows: readonly (readonly Cell[])[]): void {
    if (this.verbosity < 0) return;
    const { stdout } = this.context;
    const header = head.map((text): Cell => ({ text, style: "bold" }));
    const paint = (style: Style, text: string): string => this.paint(stdout, style, text);
    stdout.write(layOutTable(head.length > 0 ? [header, ...rows] : rows, widthOf(stdout), paint));
  }

  note(text: string): void {
    if (this.verbosity >= 0) this.write(this.context.stderr, text);
  }

  detail(text: string): void {
    if (this.verbosity > 0) this.write(this.context.stderr, text);
  }

  problems(problems: readonly Problem[], stream = this.context.stderr): void {
    for (const { severity, message } of problems) {
      if (severity === "warning" && this.verbosity < 0) continue;
      const label = this.paint(stream, severity === "error" ? "red" : "yellow", `${severity}:`);
      const lines = wrap(`${severity}: ${printable(message)}`, widthOf(stream), "  ");
      stream.write(`${label}${lines.join("\n").slice(severity.length + 1)}\n`);
    }
  }

  get isInteractive(): boolean {
    return Boolean(this.context.stdin.isTTY && this.context.stderr.isTTY);
  }

  async ask(question: string): Promise<string> {
    const { createInterface } = await import("node:readline/promises");
    const prompt = createInterface({ input: this.context.stdin, output: this.context.stderr });
    // Ctrl-C and Ctrl-D close the prompt without an answer.
    const closed = new Promise<undefined>((resolve) => prompt.once("close", () => resolve(undefined)));
    const answer = await Promise.race([prompt.question(question).catch(() => undefined), closed]);
    prompt.close();
    if (answer === undefined) throw new Failure("cancelled", "cancelled. Nothing is changed.");
    return answer.trim();
  }

  private write(stream: NodeJS.WriteStream, text: string, indent = ""): void {
    const lines = printable(text)
      .split("\n")
      .flatMap((line) => wrap(line, widthOf(stream), indent));
    stream.write(`${lines.join("\n")}\n`);
  }

  private paint(stream: NodeJS.WriteStream, style: Style, text: string): string {
    const { NO_COLOR, TERM } = this.context.env;
    return stream.isTTY && !NO_COLOR && TERM !== "dumb"
      ? styleText(style, text, { validateStream: false })
      : text;
  }
}

/** A pipe gets whole lines, so that grep finds them. */
function widthOf(stream: NodeJS.WriteStream): number {
  return (stream.isTTY && stream.columns) || Infinity;
}
