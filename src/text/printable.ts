// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to be found
const STEERING = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/g;

/** Spells out the characters that would steer a terminal or reorder its text. Valid inside JSON and YAML. */
export function printable(text: string): string {
  return text.replace(STEERING, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
