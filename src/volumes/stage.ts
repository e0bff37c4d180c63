import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statfsSync,
  statSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { isWithin, namesIn } from "../files/paths.ts";
import { errorCode } from "../problem.ts";
import { describeSize } from "../text/words.ts";
import { KEEPERS, type Volume } from "./volume.ts";

/** The folder in which a seed is made ready. Use it under the volume's lock. */
export class Stage {
  readonly download: string;
  readonly data: string;
  private readonly parked: string;
  private firstMade?: string;

  constructor(private readonly volume: Volume) {
    this.download = join(volume.stage, "archive.zip");
    this.data = join(volume.stage, "data");
    this.parked = join(volume.stage, "parked");
  }

  create(): void {
    this.firstMade = mkdirSync(dirname(this.volume.stage), { recursive: true });
    mkdirSync(this.volume.stage, { mode: 0o700 });
    for (const folder of [this.data, this.parked]) mkdirSync(folder);
  }

  checkRoomFor(bytes: number, files = 1): void {
    const { bavail, bsize, blocks } = statfsSync(this.volume.stage);
    // A file wastes half a block on average. Some network file systems report no size at all.
    const needed = bytes + (files * Math.min(bsize, 4096)) / 2;
    if (blocks === 0 || needed <= bavail * bsize) return;
    const sizes = `it needs ${describeSize(needed)}, and ${describeSize(bavail * bsize)} are free`;
    throw new Error(`it would not fit the disk: ${sizes}. Make room`);
  }

  /** One rename puts the data in place. It fails by itself if the target has meanwhile gained any. */
  commit(movedTo?: string): void {
    const { target } = this.volume;
    const mode = statSync(target, { throwIfNoEntry: false })?.mode;
    const keepers = KEEPERS.filter((name) => existsSync(join(target, name)));
    for (const name of keepers) {
      rmSync(join(this.data, name), { force: true, recursive: true });
      copyFileSync(join(target, name), join(this.data, name));
    }
    if (mode !== undefined) chmodSync(this.data, mode & 0o7777);
    if (movedTo) renameSync(target, movedTo);
    else for (const name of keepers) renameSync(join(target, name), join(this.parked, name));
    try {
      renameSync(this.data, target);
    } catch (error) {
      if (movedTo) renameSync(movedTo, target);
      const code = errorCode(error);
      if (code === "EBUSY" || code === "EXDEV")
        throw new Error("the target is a mount point. Seed a folder inside it");
      throw code === "ENOTEMPTY" || code === "EEXIST"
        ? new Error("the target has gained data meanwhile")
        : error;
    }
  }

  /** Also undoes what a killed run left half done. */
  remove(): void {
    const { stage, target } = this.volume;
    for (const name of namesIn(this.parked)) {
      if (existsSync(target) && !existsSync(join(target, name)))
        renameSync(join(this.parked, name), join(target, name));
    }
    if (existsSync(stage)) makeWritable(stage);
    rmSync(stage, { recursive: true, force: true });
    for (
      let folder = dirname(stage);
      this.firstMade && isWithin(this.firstMade, folder);
      folder = dirname(folder)
    ) {
      if (namesIn(folder).length > 0) break;
      rmdirSync(folder);
    }
  }
}

// An archive may have made folders that their owner cannot empty.
function makeWritable(path: string): void {
  if (!lstatSync(path).isDirectory()) return;
  chmodSync(path, 0o700);
  for (const name of namesIn(path)) makeWritable(join(path, name));
}
