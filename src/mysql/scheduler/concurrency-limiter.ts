import { performance } from 'node:perf_hooks';
import type { Deadline } from '../../support/deadline.ts';

const AT_ONCE = 4;
const IDLE_CHECK_MS = 10;
/** Below this share of a check's interval in use, we are waiting for servers and not working. */
const BUSY_SHARE = 0.5;

/**
 * Starts readings a few at a time while we have work to do, and more whenever we are only waiting.
 * Half-read results then stay few, which is most of what garbage collection costs, and yet slow or
 * hung servers hold nobody up: the number let in doubles with every idle moment.
 */
export class ConcurrencyLimiter {
  private readonly queue = new Set<() => void>();
  private running = 0;
  private timer: NodeJS.Timeout | undefined;

  /** Work that has had no turn by its deadline starts then, to report that. */
  async run<T>(deadline: Deadline, work: () => Promise<T>): Promise<T> {
    if (this.running < AT_ONCE && this.queue.size === 0) this.running++;
    else await this.turn(deadline);
    try {
      return await work();
    } finally {
      this.running--;
      this.admit(1);
    }
  }

  private turn(deadline: Deadline): Promise<void> {
    return new Promise((resolve) => {
      const start = (): void => {
        clearTimeout(timer);
        this.queue.delete(start);
        this.running++;
        resolve();
      };
      const timer = setTimeout(start, deadline.remainingMs);
      this.queue.add(start);
      this.admit(0);
    });
  }

  private admit(count: number): void {
    const waitingAfter = this.queue.size - count;
    for (const start of this.queue) {
      if (this.queue.size <= waitingAfter) break;
      start();
    }
    if (this.queue.size === 0 || this.timer) return;
    const [since, waiting] = [performance.eventLoopUtilization(), this.queue.size];
    this.timer = setTimeout(() => {
      this.timer = undefined;
      const isStalled = this.queue.size >= waiting && performance.eventLoopUtilization(since).utilization < BUSY_SHARE;
      this.admit(isStalled ? this.running : 0);
    }, IDLE_CHECK_MS);
  }
}
