import { isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createInflateRaw, inflateRawSync } from "node:zlib";
import AdmZip from "adm-zip";
import yauzl from "yauzl";
import { quoted } from "../text/words.ts";

const MIB = 1024 * 1024;
const MAX_ENTRIES = 500_000;
// adm-zip holds the archive, and each entry, in memory.
const SMALL = { bytes: 8 * MIB, unpackedBytes: 32 * MIB, entries: 5000 };
const CHUNK = MIB / 4;
const [STORED, DEFLATED] = [0, 8];

export interface ArchiveEntry {
  name: string;
  size: number;
  crc: number;
  /** The Unix type and permissions; 0 where the archive was made elsewhere. */
  mode: number;
  modified: Date;
  content: () => Iterable<Buffer> | AsyncIterable<Buffer>;
}

export interface Archive {
  entries: ArchiveEntry[];
  close: () => void;
}

/** Its message says what is wrong with an archive, to follow the archive's name. */
export class BadArchive extends Error {}

export async function openArchive(path: string): Promise<Archive> {
  const file = openSync(path, "r");
  try {
    const stats = fstatSync(file);
    if (!stats.isFile()) throw new BadArchive("is not a file. Name a zip archive");
    const zip = await yauzl.fromFdPromise(file, { autoClose: false, decodeStrings: false }).catch(() => {
      throw new BadArchive(notZip(readAt(file, 0, Math.min(stats.size, 512))));
    });
    if (zip.entryCount > MAX_ENTRIES) {
      throw new BadArchive(
        `has ${zip.entryCount} entries, and the limit is ${MAX_ENTRIES}. Split it into volumes`,
      );
    }
    const entries: ArchiveEntry[] = [];
    for await (const entry of zip.eachEntry()) entries.push(streamedEntry(zip, file, entry));
    const unpacked = entries.reduce((sum, { size }) => sum + size, 0);
    const isSmall =
      stats.size <= SMALL.bytes && unpacked <= SMALL.unpackedBytes && entries.length <= SMALL.entries;
    return { entries: isSmall ? readWhole(path, entries) : entries, close: () => closeSync(file) };
  } catch (error) {
    closeSync(file);
    if (error instanceof BadArchive || !(error instanceof Error) || "syscall" in error) throw error;
    throw new BadArchive(
      /encrypt/.test(error.message) ? ENCRYPTED : `is damaged (${error.message}). Replace it`,
    );
  }
}

const ENCRYPTED = "is encrypted, and handel takes no passwords. Zip it again without one";

function notZip(start: Buffer): string {
  const text = start.toString("latin1");
  if (text.startsWith("PK")) return "is a zip archive that is cut short or damaged. Replace it";
  if (text.startsWith("version https://git-lfs"))
    return 'is a Git LFS pointer, not a zip archive. Run "git lfs pull"';
  if (/^\s*</.test(text))
    return "is a web page, not a zip archive. It may be a login page: open it in a browser";
  const kind = text.startsWith("\x1f\x8b")
    ? "gzip data, "
    : text.slice(257, 262) === "ustar"
      ? "a tar archive, "
      : "";
  return `is ${kind}not a zip archive. handel reads only zip`;
}

/** Both libraries keep the order of the archive's directory. */
function readWhole(path: string, entries: ArchiveEntry[]): ArchiveEntry[] {
  try {
    const loaded = new AdmZip(readFileSync(path), { noSort: true }).getEntries();
    return entries.map((entry, at) => ({
      ...entry,
      content: () => [loaded[at]?.getData() ?? Buffer.alloc(0)],
    }));
  } catch {
    // adm-zip refuses two entries of one name, and takes names in a legacy code page for equal.
    return entries;
  }
}

function streamedEntry(zip: yauzl.ZipFile, file: number, entry: yauzl.Entry): ArchiveEntry {
  const { fileNameRaw, compressionMethod, compressedSize, uncompressedSize: size } = entry;
  // Linux and macOS write UTF-8 names without setting the flag that says so.
  const name = isUtf8(fileNameRaw)
    ? fileNameRaw.toString()
    : yauzl.getFileNameLowLevel(0, fileNameRaw, entry.extraFields, false);
  if (entry.isEncrypted()) throw new BadArchive(ENCRYPTED);
  if (compressionMethod !== STORED && compressionMethod !== DEFLATED) {
    throw new BadArchive(
      `packs ${quoted(name)} with method ${compressionMethod}. Zip it again with plain deflate`,
    );
  }
  const isFromUnix = [3, 19].includes(entry.versionMadeBy >> 8);
  // Only these numbers are kept: a whole entry for each of many thousand files would weigh too much.
  const header = {
    relativeOffsetOfLocalHeader: entry.relativeOffsetOfLocalHeader,
    compressedSize,
  } as yauzl.Entry;
  async function* content(): AsyncIterable<Buffer> {
    const { fileDataStart } = await zip.readLocalFileHeaderPromise(header, { minimal: true });
    const packed = chunksAt(file, fileDataStart, compressedSize);
    if (compressionMethod === STORED) yield* packed;
    else if (size <= MIB && compressedSize <= MIB)
      yield inflateRawSync(Buffer.concat([...packed]), { maxOutputLength: size + 1 });
    else
      yield* pipeline(
        Readable.from(packed, { highWaterMark: 2 }),
        createInflateRaw({ chunkSize: CHUNK }),
        () => {},
      );
  }
  const mode = isFromUnix ? entry.externalFileAttributes >>> 16 : 0;
  return { name, size, crc: entry.crc32, mode, modified: entry.getLastModDate(), content };
}

function* chunksAt(file: number, start: number, length: number): Iterable<Buffer> {
  for (let at = 0; at < length; at += CHUNK) yield readAt(file, start + at, Math.min(CHUNK, length - at));
}

function readAt(file: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(file, buffer, 0, length, position));
}
