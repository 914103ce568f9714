const FAIR_WAIT_MS = { least: 250, most: 2000 };

/** A moment on the monotonic clock by which work has to be answered for. */
export class Deadline {
  private constructor(
    private readonly at: number,
    readonly totalMs: number,
  ) {}

  static in(milliseconds: number): Deadline {
    return new Deadline(performance.now() + milliseconds, milliseconds);
  }

  get remainingMs(): number {
    return Math.max(0, this.at - performance.now());
  }

  /** Who has had less time than this is not to blame for missing the deadline. */
  get fairWaitMs(): number {
    return Math.max(FAIR_WAIT_MS.least, Math.min(FAIR_WAIT_MS.most, this.totalMs / 2));
  }

  /** An earlier deadline that leaves the rest of the time to later steps. */
  share(fraction: number): Deadline {
    return Deadline.in(this.remainingMs * fraction);
  }

  /** The work's result, or the fallback's once time is up. The work itself goes on. */
  race<T>(work: Promise<T>, fallback: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = async (): Promise<T> => fallback();
      const timer = setTimeout(() => giveUp().then(resolve, reject), this.remainingMs);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
