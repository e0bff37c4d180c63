import {
  chmodSync,
  closeSync,
  constants,
  fchmodSync,
  futimesSync,
  mkdirSync,
  openSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { quoted } from "../text/words.ts";
import { type ArchiveEntry, BadArchive } from "./archive.ts";

const MAX_LINK_BYTES = 4096;
const MAX_LINK_HOPS = 40;

interface Placed {
  entry: ArchiveEntry;
  /** Relative to the target, with no `.` or `..` in it. */
  path: string;
  kind: "folder" | "file" | "link";
}

/** Unpacks into an empty folder. Names and links are checked before the first byte is written. */
export async function extract(
  entries: readonly ArchiveEntry[],
  root: string,
  onBytes: (bytes: number) => void,
): Promise<void> {
  const placed = entries.map(place).filter(({ path }) => path !== "");
  const links = new Map<string, string>();
  for (const { entry, path, kind } of placed) if (kind === "link") links.set(path, await linkTarget(entry));
  checkLinks(placed, links);

  const folders = new Set(placed.map(({ path, kind }) => (kind === "folder" ? path : dirname(path))));
  for (const folder of folders) mkdirSync(join(root, folder), { recursive: true });
  for (const { entry, path, kind } of placed)
    if (kind === "file") await writeEntry(entry, join(root, path), onBytes);
  // Links come last, so that nothing is ever written through one.
  for (const [path, target] of links) symlinkSync(target, join(root, path));
  const withModes = placed.filter(({ entry, kind }) => kind === "folder" && entry.mode & 0o777);
  for (const { entry, path } of withModes.sort((a, b) => b.path.length - a.path.length)) {
    chmodSync(join(root, path), entry.mode & 0o3777);
  }
}

function place(entry: ArchiveEntry): Placed {
  // Some Windows tools separate folders with backslashes.
  const name = entry.mode ? entry.name : entry.name.replaceAll("\\", "/");
  const climbs = entry.name.split(/[\\/]/).includes("..");
  if (climbs || /^([\\/]|[a-z]:[\\/])|\0/i.test(name)) throw outside(entry.name);
  const type = entry.mode & constants.S_IFMT;
  const isFolder = name.endsWith("/") || type === constants.S_IFDIR;
  const path = name
    .split("/")
    .filter((part) => part !== "" && part !== ".")
    .join("/");
  return { entry, path, kind: isFolder ? "folder" : type === constants.S_IFLNK ? "link" : "file" };
}

function outside(name: string): BadArchive {
  return new BadArchive(
    `has the entry ${quoted(name)}, which leads outside the target. Remove it with "zip -d"`,
  );
}

async function linkTarget(entry: ArchiveEntry): Promise<string> {
  if (entry.size > MAX_LINK_BYTES) throw damaged(entry);
  const chunks: Buffer[] = [];
  await readChecked(entry, (chunk) => chunks.push(chunk));
  return Buffer.concat(chunks).toString();
}

/** Follows each link as the system would. Case is ignored, as it is on a Mac's disk. */
function checkLinks(placed: readonly Placed[], links: ReadonlyMap<string, string>): void {
  if (links.size === 0) return;
  const folded = (path: string): string => path.normalize().toLowerCase();
  const targets = new Map([...links].map(([path, target]) => [folded(path), folded(target)]));
  for (const { entry, path, kind } of placed) {
    const ahead = folded(path).split("/");
    const reached: string[] = [];
    for (let hops = 0; ahead.length > 0 && hops < MAX_LINK_HOPS; ) {
      const part = ahead.shift() ?? "";
      if (part === ".." && reached.pop() === undefined) throw outside(entry.name);
      if (part === ".." || part === "." || part === "") continue;
      const target = targets.get([...reached, part].join("/"));
      if (target === undefined) reached.push(part);
      else if (target.startsWith("/")) throw outside(entry.name);
      else if (hops++ === 0 && ahead.length > 0) {
        throw new BadArchive(
          `has the entry ${quoted(entry.name)}, which lies under a symbolic link. Zip it again`,
        );
      } else if (kind === "link") ahead.unshift(...target.split("/"));
    }
  }
}

async function writeEntry(
  entry: ArchiveEntry,
  path: string,
  onBytes: (bytes: number) => void,
): Promise<void> {
  const file = openSync(path, "w");
  try {
    await readChecked(entry, (chunk) => {
      writeFileSync(file, chunk);
      onBytes(chunk.length);
    });
    if (entry.mode & 0o777) fchmodSync(file, entry.mode & 0o777);
    if (entry.modified.getTime() > 0) futimesSync(file, entry.modified, entry.modified);
  } finally {
    closeSync(file);
  }
}

/** An entry may not pass its stated size, on which the check for disk space rests. */
async function readChecked(entry: ArchiveEntry, take: (chunk: Buffer) => void): Promise<void> {
  let size = 0;
  let crc = 0;
  try {
    for await (const chunk of entry.content()) {
      size += chunk.length;
      if (size > entry.size) break;
      if (chunk.length > 0) crc = crc32(chunk, crc);
      take(chunk);
    }
  } catch (error) {
    throw error instanceof Object && "syscall" in error ? error : damaged(entry);
  }
  if (size !== entry.size || crc !== entry.crc) throw damaged(entry);
}

function damaged({ name }: ArchiveEntry): BadArchive {
  return new BadArchive(`is damaged: ${quoted(name)} does not match its checksum. Replace the archive`);
}
