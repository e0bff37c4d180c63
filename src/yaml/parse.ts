import { type Document, isAlias, isMap, isScalar, isSeq, type Node, parseDocument, type Scalar } from "yaml";
import { Failure } from "../problem.ts";
import { type Decoded, SAVE_AS_UTF8, UNDECODABLE } from "../text/decode.ts";
import { quoted } from "../text/words.ts";
import { isMapping, Literal, listOf, type Mapping, type Path, Tagged, type Value, valueAt } from "./value.ts";

const MAX_DEPTH = 64;
const MAX_VALUES = 250_000;
const MAX_CHARACTERS = 16 * 1024 * 1024;

/** A value and the file that it was read from, so that a message can name the line. */
export interface Source {
  file: string;
  text: string;
  /** Where in the file the value stands. */
  root: Path;
  value: Value;
}

/** The failsafe schema resolves nothing, so each scalar reaches us as it was typed. */
function parseTree(text: string): Document.Parsed {
  // The library's check for repeated keys takes quadratic time; `Converter` makes its own.
  return parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false });
}

export function parseYaml(file: string, { text, lossy }: Decoded): Source {
  const fail = (offset: number, cause: string): never => {
    throw new Failure("invalid-yaml", `${position(file, text, offset)}: ${cause}`);
  };
  const suspect = SUSPECTS.find(({ pattern }) => pattern.test(text));
  if (suspect) fail(text.search(suspect.pattern), suspect.cause);

  const tree = parseTree(text);
  const [error] = tree.errors;
  if (error) {
    const slip = SLIPS.find(({ pattern }) => pattern.test(text));
    if (slip) fail(text.search(slip.pattern), slip.cause);
    fail(error.pos[0], ADVICE[error.code] ?? `${withoutContent(error.message)}. Correct the YAML there.`);
  }
  return { file, text, root: [], value: new Converter(lossy, fail).convert(tree.contents, 0) };
}

const TOO_DEEP = `values are nested more than ${MAX_DEPTH} deep. Flatten them.`;

const SUSPECTS = [
  // biome-ignore lint/suspicious/noControlCharactersInRegex: YAML allows none of these
  { pattern: /[\x00-\x08\x0b\x0c\x0e-\x1f]/, cause: "this is a control character, not text. Remove it." },
  { pattern: /^<{7} /m, cause: "this is an unresolved merge conflict. Resolve it." },
  { pattern: /[[{]{200}/, cause: TOO_DEEP },
];

const NO_BREAK_SPACE = {
  pattern: /(?<=^ *|[:-])\u00a0/m,
  cause: "a no-break space stands where YAML needs a plain one. Retype the line's spaces.",
};

// What a copy from a web page brings along. Inside a text these are fine, so they only explain an error.
const SLIPS = [
  { pattern: /^```/m, cause: "this line is Markdown's fence, not YAML. Remove it." },
  NO_BREAK_SPACE,
];

const ADVICE: Record<string, string> = {
  MULTIPLE_DOCS: "a second YAML document starts here. Keep one document in each file.",
  RESOURCE_EXHAUSTION: TOO_DEEP,
  TAB_AS_INDENT: "this line is indented with a tab, which YAML forbids. Use spaces.",
};

// Some of the library's messages end with the file's own text, which may be a password.
function withoutContent(message: string): string {
  return message.replace(/: .*/s, "");
}

const NULL = /^(?:~|null|Null|NULL|)$/;
const NOT_TEXT =
  /^(?:true|True|TRUE|false|False|FALSE|[-+]?(?:0[xX][\da-fA-F_]+|0[oO][0-7_]+|0[bB][01_]+|(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:[eE][-+]?\d+)?|\.(?:inf|Inf|INF))|\.(?:nan|NaN|NAN)|\d{4}-\d\d?-\d\d?(?:[Tt ]\d\d?:\d\d?:\d\d?[\d.:+Z-]*)?)$/;
const CORE_TAG = "tag:yaml.org,2002:";

interface Anchored {
  value: Value;
  values: number;
  characters: number;
}

/** Turns the library's tree into values: resolves aliases and `<<`, within a budget. */
class Converter {
  private readonly anchors = new Map<string, Anchored>();
  private values = 0;
  private characters = 0;

  constructor(
    private readonly lossy: boolean,
    private readonly fail: (offset: number, cause: string) => never,
  ) {}

  convert(unknownNode: unknown, depth: number): Value {
    const node = unknownNode as Node | null;
    if (!node) return null;
    if (depth > MAX_DEPTH) this.failAt(node, TOO_DEEP);
    if (isAlias(node)) {
      const anchored = this.anchors.get(node.source);
      if (!anchored)
        this.failAt(node, "this alias has no anchor before it in this file. Add one, or quote it.");
      this.spend(node, anchored.values, anchored.characters);
      return anchored.value;
    }
    const { values, characters } = this;
    const value = this.tagged(node, this.content(node, depth));
    this.spend(node, 1, typeof value === "string" ? value.length : 0);
    if (node.anchor) {
      this.anchors.set(node.anchor, {
        value,
        values: this.values - values,
        characters: this.characters - characters,
      });
    }
    return value;
  }

  private content(node: Node, depth: number): Value {
    if (isScalar(node)) return this.scalar(node);
    if (isSeq(node)) return node.items.map((item) => this.convert(item, depth + 1));
    const mapping = new Map<string, Value>();
    const typed = new Set<string>();
    for (const pair of isMap(node) ? node.items : []) {
      const keyNode = isScalar(pair.key)
        ? pair.key
        : this.failAt(node, "a key here is not plain text. Quote it.");
      const key = this.text(keyNode);
      const value = this.convert(pair.value, depth + 1);
      if (key === "<<" && keyNode.type === "PLAIN") {
        for (const [name, item] of listOf(value).flatMap((part) => [...this.mergeable(keyNode, part)])) {
          if (!mapping.has(name)) mapping.set(name, item);
        }
        continue;
      }
      if (typed.has(key)) this.failAt(keyNode, `the key ${quoted(key)} stands twice. Remove one.`);
      typed.add(key);
      mapping.set(key, value);
    }
    return mapping;
  }

  private mergeable(node: Node, value: Value): Mapping {
    return isMapping(value) ? value : this.failAt(node, "<< merges mappings only. Give it the alias of one.");
  }

  private scalar(node: Scalar): Value {
    const text = this.text(node);
    const coreTag = node.tag?.startsWith(CORE_TAG) ? node.tag.slice(CORE_TAG.length) : undefined;
    if (coreTag === "str" || node.tag === "!" || (node.type !== "PLAIN" && !coreTag)) return text;
    if (NULL.test(text)) return null;
    return NOT_TEXT.test(text) ? new Literal(text) : text;
  }

  private text(node: Scalar): string {
    const text = String(node.value ?? "");
    if (this.lossy && text.includes(UNDECODABLE)) this.failAt(node, `this text ${SAVE_AS_UTF8}`);
    if (node.type === "PLAIN" && text.includes("\u00a0") && NO_BREAK_SPACE.pattern.test(text))
      this.failAt(node, NO_BREAK_SPACE.cause);
    return text;
  }

  private tagged(node: Node, value: Value): Value {
    const { tag } = node;
    if (tag === "!reset") return new Tagged("reset", value);
    if (tag === "!override") return new Tagged("override", value);
    if (!tag || tag === "!" || /^tag:yaml.org,2002:(str|int|float|bool|null|map|seq)$/.test(tag))
      return value;
    return this.failAt(
      node,
      "Compose knows no tags but !reset and !override. Quote a value that starts with !.",
    );
  }

  private spend(node: Node, values: number, characters: number): void {
    this.values += values;
    this.characters += characters;
    if (this.values > MAX_VALUES || this.characters > MAX_CHARACTERS) {
      this.failAt(
        node,
        "with its aliases expanded, the file passes 250,000 values or 16 MiB. Use fewer aliases.",
      );
    }
  }

  private failAt(node: Node, cause: string): never {
    return this.fail(node.range?.[0] ?? 0, cause);
  }
}

function position(file: string, text: string, offset: number): string {
  const lines = text.slice(0, offset).split("\n");
  return `${file}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** The part of a source under one path. */
export function sourceAt(source: Source, path: Path): Source {
  return { ...source, root: [...source.root, ...path], value: valueAt(source.value, path) ?? null };
}

/** "file:line:column" of a path, or of its nearest parent that the file has. Parses again: for messages only. */
export function locate(source: Source, path: Path = []): string {
  let node: unknown = parseTree(source.text).contents;
  let offset = 0;
  for (const step of [...source.root, ...path]) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const item = isSeq(node) ? listItem(node.items, step) : undefined;
    const found = (pair?.key ?? item) as Node | undefined;
    if (!found) break;
    offset = found.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return position(source.file, source.text, offset);
}

// A name is found in the list form too: `- NAME`, `- NAME=value` or `- NAME:alias`.
function listItem(items: unknown[], step: string | number): unknown {
  if (typeof step === "number") return items[step];
  const texts = items.map((item) => (isScalar(item) ? String(item.value) : ""));
  const exact = texts.indexOf(step);
  return items[exact >= 0 ? exact : texts.findIndex((text) => text.split(/[=:]/)[0] === step)];
}

/** Locates a path in the topmost layer that sets it. */
export function locateIn(layers: readonly Source[], path: Path): string {
  const [key, name] = path;
  const setting = layers.filter((layer) => valueAt(layer.value, path.slice(0, 1)) !== undefined);
  const naming = setting.findLast((layer) => key !== undefined && layer.text.includes(String(name ?? key)));
  const layer = naming ?? setting.at(-1) ?? layers[0];
  return layer ? locate(layer, path) : "";
}
