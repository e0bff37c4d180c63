import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../files/paths.ts";
import { Failure } from "../problem.ts";
import { birthOf } from "../process/identity.ts";

export type Release = () => void;

export class LockHeld extends Failure {
  constructor(readonly pid: number) {
    super("locked", `another handel (pid ${pid}) does not let go of the state folder. Resume or end it.`);
  }
}

let ownBirth: string | undefined;
let claimsMade = 0;

/**
 * A lock between processes that dies with its holder and needs no heartbeat on disk. Each contender makes an
 * empty file of its own and then looks for others', so no two can both find themselves alone.
 */
export class Lock {
  constructor(
    private readonly folder: string,
    private readonly name: string,
  ) {}

  /** The pid of the living holder. */
  holder(): number | undefined {
    return this.claims().find((claim) => claim.isAlive)?.pid;
  }

  /**
   * Names the latest turn, or nothing while one is under way. Where that is still the `previous` turn
   * once the lock is ours, all that was read in between still holds.
   */
  latestTurn(): string | undefined {
    try {
      const turn = this.readTurn();
      return this.holder() ? undefined : turn;
    } catch {
      return undefined;
    }
  }

  /** Call it as the holder. It returns the turn before this one. */
  beginTurn(): string | undefined {
    const previous = this.readTurn();
    writeFileSync(this.turnFile, `${process.pid} ${ownBirth} ${claimsMade}`, { mode: 0o600 });
    return previous;
  }

  isClaim(fileName: string): boolean {
    return fileName.startsWith(`${this.name}~`);
  }

  /** Throws `LockHeld` once others have held the lock for `patience` milliseconds. */
  async acquire(patience: number): Promise<Release> {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    ownBirth ??= birthOf(process.pid);
    const own = join(this.folder, `${this.name}~${process.pid}~${ownBirth}~${++claimsMade}`);
    const release = (): void => rmSync(own, { force: true });
    for (let waited = 0; ; ) {
      writeFileSync(own, "", { mode: 0o600 });
      const others = this.claims().filter((claim) => claim.path !== own);
      for (const { path, isAlive } of others) if (!isAlive) rmSync(path, { force: true });
      const rival = others.find((claim) => claim.isAlive);
      if (!rival) return release;
      release();
      if (waited >= patience) throw new LockHeld(rival.pid);
      const pause = 2 + Math.random() * Math.min(100, 10 + waited);
      await new Promise((resolve) => setTimeout(resolve, pause));
      waited += pause;
    }
  }

  private get turnFile(): string {
    return join(this.folder, `${this.name}.turn`);
  }

  private readTurn(): string | undefined {
    return (existsSync(this.turnFile) && readFileSync(this.turnFile, "latin1")) || undefined;
  }

  private claims(): { path: string; pid: number; isAlive: boolean }[] {
    return namesIn(this.folder)
      .filter((fileName) => this.isClaim(fileName))
      .map((fileName) => {
        const [, pid, birth] = fileName.split("~");
        const actualBirth = Number(pid) === process.pid ? ownBirth : birthOf(Number(pid));
        return { path: join(this.folder, fileName), pid: Number(pid), isAlive: actualBirth === birth };
      });
  }
}
