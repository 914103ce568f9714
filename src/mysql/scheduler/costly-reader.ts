import type { LimitFunction } from 'p-limit';
import type { Deadline } from '../../support/deadline.ts';
import type { Collector, CollectorResult, CollectorSettings } from '../collectors/collector.ts';
import { USUAL_LIMITS } from '../collectors/tuning.ts';
import type { Connection } from '../wire/connection.ts';
import { Refresh } from './refresh.ts';

/** Data is served for this many intervals, or for the shortest life if that is longer. */
const LIFE_IN_INTERVALS = 3;
const SHORTEST_LIFE_SECONDS = 600;
/** A failure is tried again no later than this, unless the statement ran out of time. */
const RETRY_SECONDS = 60;

interface Entry {
  last?: { readonly result: CollectorResult<unknown>; readonly startedAt: number };
  dueAt: number;
  pending?: { readonly done: Promise<void>; readonly since: number };
}

/** Refreshes the costly collectors of one server, one at a time, and keeps what they gave. */
export class CostlyReader {
  private readonly entries = new WeakMap<Collector<unknown>, Entry>();
  private queue: Promise<void> = Promise.resolve();
  private queued = 0;
  private current: Refresh | undefined;
  private isClosed = false;

  constructor(
    private readonly connect: () => Connection,
    /** Shared by the fleet. */
    private readonly inTurn: LimitFunction,
    private readonly now: () => number = () => performance.now() / 1000,
  ) {}

  /** Starts a refresh if one is due, and resolves when none is under way. No statement outlives `endBy`. */
  refresh(collector: Collector<unknown>, settings: CollectorSettings, endBy?: Deadline): Promise<void> {
    const entry = this.entries.get(collector) ?? { dueAt: Number.NEGATIVE_INFINITY };
    this.entries.set(collector, entry);
    if (!entry.pending && this.now() >= entry.dueAt) {
      this.queued++;
      this.queue = this.queue.then(() => this.inTurn(() => this.run(entry, collector, settings, endBy)));
      entry.pending = { done: this.queue, since: this.now() };
    }
    return entry.pending?.done ?? Promise.resolve();
  }

  /** Undefined while the first refresh is under way. */
  result(collector: Collector<unknown>, { tuning }: CollectorSettings): CollectorResult<unknown> | undefined {
    const { last, pending } = this.entries.get(collector) ?? {};
    const { intervalSeconds, timeoutSeconds } = collector.limits?.(tuning) ?? USUAL_LIMITS;
    const life = Math.max(SHORTEST_LIFE_SECONDS, LIFE_IN_INTERVALS * intervalSeconds + timeoutSeconds);
    const ageSeconds = this.now() - (last?.startedAt ?? pending?.since ?? this.now());
    if (ageSeconds <= life) return last && { ...last.result, ageSeconds };
    return { ok: false, error: `it was not refreshed for over ${life} s`, seconds: 0, ageSeconds };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.current?.close();
  }

  private async run(
    entry: Entry,
    collector: Collector<unknown>,
    settings: CollectorSettings,
    endBy?: Deadline,
  ): Promise<void> {
    this.queued--;
    const { intervalSeconds, timeoutSeconds } = collector.limits?.(settings.tuning) ?? USUAL_LIMITS;
    const left = (endBy?.remainingMs ?? Number.POSITIVE_INFINITY) / 1000;
    if (!this.isClosed && left > 0) {
      // A slow collector leaves a second to those behind it. Servers take whole seconds.
      const share = Math.max(1, Math.floor(left - (this.queued > 0 ? 1 : 0)));
      const startedAt = this.now();
      this.current = new Refresh(this.connect, Math.min(Math.ceil(timeoutSeconds), share));
      const result = await this.current.run(collector, settings);
      const isQuickFailure = !result.ok && !result.cut;
      entry.last = { result, startedAt };
      // From the end, so that a slow statement never runs back to back.
      entry.dueAt = this.now() + (isQuickFailure ? Math.min(RETRY_SECONDS, intervalSeconds) : intervalSeconds);
    }
    entry.pending = undefined;
  }
}
