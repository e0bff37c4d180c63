import { printable } from "../text/printable.ts";
import { isList, isMapping, Literal, Tagged, type Value } from "./value.ts";

// Compose v1 reads YAML 1.1 and v2 a blend of 1.1 and 1.2. Text goes unquoted only where all read it as text.
const SAFE_PLAIN = /^(?:[A-Za-z_/$]|\.\.?\/|~\/)(?:[\w./@$=+{}-]|:(?=[\w/$-])| (?=[\w./$-]))*$/;
const RESERVED = /^(?:y|n|yes|no|on|off|true|false|null)$/i;
// A block holds text unchanged if its first line starts at the margin and no line ends in a space.
const SAFE_BLOCK = /^[!-~](?:[ -~\n]*[!-~])?\n?$/;

/**
 * Prints `key: value` in block style. The library's printer is not used here: it respells numbers,
 * and unquotes text such as "no" and "22:22" that Compose then reads as something else.
 */
export function printEntry(key: string, value: Value, indent = ""): string {
  return `${indent}${printText(key)}:${printAfter(value, `${indent}  `)}`;
}

/** What follows a key's colon or an item's dash, up to and including the last line end. */
function printAfter(value: Value, indent: string): string {
  if (value === null) return " null\n";
  if (typeof value === "string") return ` ${printBlock(value, indent) ?? printText(value)}\n`;
  if (value instanceof Literal) return ` ${value.text}\n`;
  if (value instanceof Tagged) return ` !${value.tag}${printAfter(value.value, indent)}`;
  let text = "";
  if (isList(value)) {
    for (const item of value) {
      const printed = printAfter(item, `${indent}  `);
      text += `${indent}-${isMapping(item) ? ` ${printed.trimStart()}` : printed}`;
    }
    return text ? `\n${text}` : " []\n";
  }
  for (const [key, item] of value) text += printEntry(key, item, indent);
  return text ? `\n${text}` : " {}\n";
}

export function printText(text: string): string {
  return SAFE_PLAIN.test(text) && !RESERVED.test(text) ? text : printable(JSON.stringify(text));
}

function printBlock(text: string, indent: string): string | undefined {
  if (!text.includes("\n") || !SAFE_BLOCK.test(text) || text.includes(" \n")) return undefined;
  return `${text.endsWith("\n") ? "|" : "|-"}\n${text.trimEnd().replace(/^(?=.)/gm, indent)}`;
}
