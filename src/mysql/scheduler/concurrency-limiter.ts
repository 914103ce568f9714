import { performance } from 'node:perf_hooks';
import type { Deadline } from '../../support/deadline.ts';

const AT_ONCE = 4;
const IDLE_CHECK_MS = 10;
/** Below this share of a check's interval in use, we are waiting for servers and not working. */
const IDLE_BELOW = 0.5;
const SATURATED_FROM = 0.9;
/** Gently, because some of those that run may hang, and the limit has to stay above their number. */
const SHRINKING = 0.9;

/**
 * Starts readings a few at a time while we have work to do, and more whenever we are only waiting.
 * Half-read results then stay few, which is most of what garbage collection costs, and yet slow or
 * hung servers hold nobody up: the limit doubles with every idle moment, and shrinks while we are saturated.
 */
export class ConcurrencyLimiter {
  private readonly queue = new Set<() => void>();
  private running = 0;
  private limit = AT_ONCE;
  private timer: NodeJS.Timeout | undefined;

  /** Work that has had no turn by its deadline starts then, to report that. It can end its turn before it is done. */
  async run<T>(deadline: Deadline, work: (endTurn: () => void) => Promise<T>): Promise<T> {
    if (this.running < AT_ONCE && this.queue.size === 0) this.running++;
    else await this.turn(deadline);
    let hasEnded = false;
    const endTurn = (): void => {
      if (hasEnded) return;
      hasEnded = true;
      this.running--;
      this.admit();
    };
    return work(endTurn).finally(endTurn);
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
      this.admit();
    });
  }

  private admit(): void {
    for (const start of this.queue) {
      if (this.running >= this.limit) break;
      start();
    }
    if (this.queue.size === 0) this.limit = AT_ONCE;
    else this.timer ??= this.checkSoon();
  }

  private checkSoon(): NodeJS.Timeout {
    const [since, waiting] = [performance.eventLoopUtilization(), this.queue.size];
    return setTimeout(() => {
      this.timer = undefined;
      const { utilization } = performance.eventLoopUtilization(since);
      if (utilization >= SATURATED_FROM) this.limit = Math.max(AT_ONCE, Math.floor(this.limit * SHRINKING));
      else if (utilization < IDLE_BELOW && this.queue.size >= waiting) this.limit = Math.max(AT_ONCE, this.running * 2);
      this.admit();
    }, IDLE_CHECK_MS);
  }
}
