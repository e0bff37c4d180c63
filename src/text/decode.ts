import { isUtf8 } from "node:buffer";

/** Stands for bytes that could not be decoded. They are harmless in a comment, and refused in a value. */
export const UNDECODABLE = "\ufffd";

export interface Decoded {
  text: string;
  /** Some bytes were not UTF-8: the file is in a legacy code page, which cannot be guessed. */
  lossy: boolean;
}

export const SAVE_AS_UTF8 = "is not UTF-8, and its code page cannot be guessed. Save the file as UTF-8.";

/** Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and makes every line end in LF. */
export function decode(bytes: Buffer): Decoded {
  const wide = decodeWide(bytes);
  const text = (wide ?? bytes.toString("utf8")).replace(/^\ufeff+/, "");
  return {
    text: text.includes("\r") ? text.replace(/\r+\n?/g, lineEnds) : text,
    lossy: wide === undefined && !isUtf8(bytes),
  };
}

// CR CR LF is one line end that was converted twice.
function lineEnds(run: string): string {
  return run.endsWith("\n") ? "\n" : "\n".repeat(run.length);
}

// Without a mark, the place of the zero bytes in the first character tells the encoding (YAML 1.2, 5.2).
function decodeWide(bytes: Buffer): string | undefined {
  const [a, b, c, d] = bytes;
  const littleEndian = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0);
  const bigEndian = (a === 0xfe && b === 0xff) || (a === 0 && b !== undefined);
  if (littleEndian && c === 0 && d === 0) return decodeUtf32(bytes, (at) => bytes.readUInt32LE(at));
  if (a === 0 && b === 0) return decodeUtf32(bytes, (at) => bytes.readUInt32BE(at));
  if (littleEndian) return bytes.toString("utf16le");
  if (!bigEndian) return undefined;
  return Buffer.from(bytes.subarray(0, bytes.length & ~1))
    .swap16()
    .toString("utf16le");
}

function decodeUtf32(bytes: Buffer, read: (at: number) => number): string {
  let text = "";
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    text += read(at) <= 0x10ffff ? String.fromCodePoint(read(at)) : UNDECODABLE;
  }
  return text;
}
