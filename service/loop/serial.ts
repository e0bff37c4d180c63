/** Runs one job at a time. Any number of requests during a run cause exactly one more. */
export class Serial {
  private running?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private isWanted = false;
  private isStopped = false;

  /** The job must not reject. `gather` is how long requests are collected before a run. */
  constructor(
    private readonly job: () => Promise<void>,
    private readonly gather = 0,
  ) {}

  request(): void {
    if (this.isStopped) return;
    this.isWanted = true;
    if (this.running || this.timer) return;
    if (this.gather > 0) this.timer = setTimeout(() => this.start(), this.gather);
    else this.start();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await this.running;
  }

  private start(): void {
    this.timer = undefined;
    this.running = Promise.resolve()
      .then(() => {
        this.isWanted = false;
        return this.isStopped ? undefined : this.job();
      })
      .finally(() => {
        this.running = undefined;
        if (this.isWanted) this.request();
      });
  }
}

const LONGEST_TIMER = 2 ** 31 - 1;

/** A timer that is set anew each time. */
export class Alarm {
  private timer?: NodeJS.Timeout;

  constructor(private readonly ring: () => void) {}

  get isSet(): boolean {
    return this.timer !== undefined;
  }

  /** Without a delay, it only clears the timer. */
  set(delay?: number): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (delay === undefined) return;
    const ring = (): void => {
      this.timer = undefined;
      this.ring();
    };
    this.timer = setTimeout(ring, Math.min(Math.max(delay, 0), LONGEST_TIMER));
  }
}

/** Waits for a promise, but no longer than the limit. */
export async function within(limit: number, promise: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise((resolve) => {
    timer = setTimeout(resolve, limit);
  });
  await Promise.race([promise, timeUp]);
  clearTimeout(timer);
}
