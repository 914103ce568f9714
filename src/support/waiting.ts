const TICK_MS = 10;
/** A tick that comes later than this was held up on our side. */
const LONGEST_STEP_MS = 2 * TICK_MS;

let waiters = 0;
let timer: NodeJS.Timeout | undefined;
let tickedAt = 0;
let countedMs = 0;

const attentiveMs = (): number => countedMs + Math.min(performance.now() - tickedAt, LONGEST_STEP_MS);

function tick(): void {
  countedMs = attentiveMs();
  tickedAt = performance.now();
}

/**
 * How long another party has kept us waiting. It counts only the time in which we would have noticed an answer, and so
 * stands still while this process is busy, starved of CPU or stopped.
 */
export class Waiting {
  private readonly startMs: number;
  private endMs: number | undefined;

  constructor() {
    if (waiters++ === 0) {
      tickedAt = performance.now();
      timer = setInterval(tick, TICK_MS).unref();
    }
    this.startMs = attentiveMs();
  }

  get ms(): number {
    return (this.endMs ?? attentiveMs()) - this.startMs;
  }

  end(): void {
    if (this.endMs !== undefined) return;
    this.endMs = attentiveMs();
    if (--waiters === 0) clearInterval(timer);
  }
}
