import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isNode, isSeq } from "yaml";
import { shownPath } from "../files/paths.ts";
import { backUp, replaceFile } from "../files/replace.ts";
import { causeOf, errorCode, Failure } from "../problem.ts";
import { parseDotenv } from "../project/dotenv.ts";
import { decode } from "../text/decode.ts";
import { printText } from "../yaml/print.ts";
import { parseEditable } from "./document.ts";

/** Writes new files, all of them or none. */
export function createAll(folder: string, files: ReadonlyMap<string, string>): void {
  const made: string[] = [];
  for (const [path, text] of files) {
    try {
      made.push(...[mkdirSync(dirname(path), { recursive: true }) ?? []].flat());
      if (!existsSync(path)) made.push(path);
      writeFileSync(path, text, { flag: "wx" });
    } catch (error) {
      for (const own of made) rmSync(own, { force: true, recursive: true });
      const cause = errorCode(error) === "EEXIST" ? "it exists already" : causeOf(error);
      throw new Failure(
        "not-created",
        `${shownPath(folder, path)} cannot be written: ${cause}. Nothing is changed.`,
      );
    }
  }
}

function textIn(path: string): string {
  return existsSync(path) ? decode(readFileSync(path)).text : "";
}

function appendLines(path: string, lines: readonly string[], now: number, mode?: number): void {
  if (lines.length === 0) return;
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const { text } = decode(bytes);
  const addition = `${text === "" || text.endsWith("\n") ? "" : "\n"}${lines.join("\n")}\n`;
  if (bytes.includes(0)) {
    // Neither Git nor Compose reads UTF-16, and UTF-8 cannot be appended to it.
    backUp(path, now);
    replaceFile(path, text + addition);
  } else appendFileSync(path, addition.replaceAll("\n", bytes.includes("\r\n") ? "\r\n" : "\n"), { mode });
}

export function addToGitignore(folder: string, patterns: readonly string[], now: number): void {
  const path = join(folder, ".gitignore");
  const present = new Set(
    textIn(path)
      .split("\n")
      .map((line) => line.trim().replace(/^\//, "")),
  );
  appendLines(
    path,
    patterns.filter((pattern) => !present.has(pattern.replace(/^\//, ""))),
    now,
  );
}

/** Gives each name that `.env` lacks a random password, and returns those names. */
export function addPasswords(folder: string, names: readonly string[], now: number): string[] {
  const path = join(folder, ".env");
  const present = parseDotenv({ text: textIn(path), lossy: false }).entries.map(({ name }) => name);
  const lacking = [...new Set(names)].filter((name) => !present.includes(name));
  appendLines(
    path,
    lacking.map((name) => `${name}=${randomBytes(16).toString("hex")}`),
    now,
    0o600,
  );
  if (names.length > 0) addToGitignore(folder, ["/.env"], now);
  return lacking;
}

/** Inserts names into a scenario's list, and touches no other byte. False where the file does not allow that. */
export function addToScenario(configFile: string, scenario: string, names: readonly string[]): boolean {
  const bytes = readFileSync(configFile);
  const text = bytes.toString("utf8");
  const list =
    Buffer.from(text).equals(bytes) && !bytes.includes(0)
      ? parseEditable(text).getIn(["scenarios", scenario])
      : undefined;
  if (!isSeq(list) || !list.range) return false;
  const last = list.items.at(-1);
  const end = isNode(last) && last.range ? last.range[1] : list.range[0] + 1;
  const words = names.map(printText);
  const indent = " ".repeat(list.range[0] - text.lastIndexOf("\n", list.range[0]) - 1);
  const at = list.flow ? end : end + text.slice(end).search(/\r?\n|$/);
  const insertion = list.flow
    ? `${last ? ", " : ""}${words.join(", ")}`
    : words.map((word) => `${text.includes("\r\n") ? "\r\n" : "\n"}${indent}- ${word}`).join("");
  replaceFile(configFile, text.slice(0, at) + insertion + text.slice(at));
  return true;
}
