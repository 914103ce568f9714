import { performance } from 'node:perf_hooks';

const AT_ONCE = 12;
const IDLE_CHECK_MS = 10;
/** Below this share of a check's interval in use, we are waiting for servers and not working. */
const BUSY_SHARE = 0.5;

/**
 * Starts readings a few at a time while we have work to do, and more whenever we are only waiting.
 * Half-read results then stay few, which is most of what garbage collection costs, and yet slow or
 * hung servers hold nobody up: the number let in doubles with every idle moment.
 */
export class ConcurrencyLimiter {
  private readonly queue: (() => void)[] = [];
  private running = 0;
  private timer: NodeJS.Timeout | undefined;

  async run<T>(work: () => Promise<T>): Promise<T> {
    await new Promise<void>((resolve) => {
      this.queue.push(resolve);
      this.admit(AT_ONCE - this.running);
    });
    try {
      return await work();
    } finally {
      this.running--;
      this.admit(1);
    }
  }

  private admit(count: number): void {
    for (const start of this.queue.splice(0, Math.max(0, count))) {
      this.running++;
      start();
    }
    if (this.queue.length === 0 || this.timer) return;
    const [since, waiting] = [performance.eventLoopUtilization(), this.queue.length];
    this.timer = setTimeout(() => {
      this.timer = undefined;
      const isStalled =
        this.queue.length >= waiting && performance.eventLoopUtilization(since).utilization < BUSY_SHARE;
      this.admit(isStalled ? this.running : 0);
    }, IDLE_CHECK_MS);
  }
}
