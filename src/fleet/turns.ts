import type { ConcurrencyLimiter } from '../mysql/scheduler/concurrency-limiter.ts';
import type { Deadline } from '../support/deadline.ts';
import { type Depth, Pace } from './pace.ts';
import { isBehind, type Snapshot } from './snapshot.ts';

/** A cluster, or a server outside the clusters. */
export interface Unit {
  readonly key: string;
  /** Reads its servers. What this gives then judges them, and may wait for things that need no turn. */
  read(depth: Depth, deadline: Deadline): Promise<() => Promise<Snapshot>>;
}

export const clusterKey = (name: string): string => `cluster ${name}`;
export const serverKey = (id: string): string => `server ${id}`;

/** Makes, of the snapshot of one unit, all that is to be kept of it. */
export type Digest<Output> = (part: Snapshot, key: string) => Output;

export interface Outcome<Output> {
  readonly output: Output;
  readonly depth: Depth;
  readonly isBehind: boolean;
}

/** Lets units take turns. Under overload, those that have gone without for the longest come first. */
export class Turns {
  private readonly lastRead = new Map<string, { verdictAt: number; everythingAt: number }>();

  constructor(private readonly limiter: ConcurrencyLimiter) {}

  /** In the order of the units. With `triesAgain`, time that is left goes to the statistics that were given up. */
  async take<Output>(
    units: readonly Unit[],
    deadline: Deadline,
    digest: Digest<Output>,
    { triesAgain }: { readonly triesAgain: boolean },
  ): Promise<Outcome<Output>[]> {
    const startedAt = performance.now();
    const outcomes = new Map<Unit, Outcome<Output>>();
    const pass = async (some: readonly Unit[], isSecond: boolean): Promise<void> => {
      const pace = new Pace(isSecond ? 0 : some.length, deadline);
      // Only this function may touch the snapshot. What waited in the queue has grown old, and would keep it alive.
      const takeTurn = async (unit: Unit, endTurn: () => void): Promise<void> => {
        const depth = pace.next();
        if (isSecond && depth !== 'everything') return;
        const judge = await unit.read(depth, deadline);
        endTurn();
        const part = await judge();
        if (isSecond && isBehind(part)) return;
        outcomes.set(unit, { output: digest(part, unit.key), depth, isBehind: isBehind(part) });
        const times = this.timesOf(unit);
        if (depth !== 'manager') times.verdictAt = startedAt;
        if (!isBehind(part)) times.everythingAt = startedAt;
      };
      await Promise.all(some.map((unit) => this.limiter.run(deadline, (endTurn) => takeTurn(unit, endTurn))));
    };
    const queue = units.toSorted((a, b) => {
      const [first, second] = [this.timesOf(a), this.timesOf(b)];
      return first.verdictAt - second.verdictAt || first.everythingAt - second.everythingAt;
    });
    await pass(queue, false);
    const lacksStatistics = (unit: Unit): boolean =>
      outcomes.get(unit)?.depth === 'verdict' && !!outcomes.get(unit)?.isBehind;
    if (triesAgain && queue.every((unit) => outcomes.get(unit)?.depth !== 'manager'))
      await pass(queue.filter(lacksStatistics), true);
    return units.flatMap((unit) => outcomes.get(unit) ?? []);
  }

  /** A new unit gets a random place, so that a `collect` that starts afresh does not always miss the same clusters. */
  private timesOf({ key }: Unit): { verdictAt: number; everythingAt: number } {
    const times = this.lastRead.get(key) ?? { verdictAt: -Math.random(), everythingAt: 0 };
    this.lastRead.set(key, times);
    return times;
  }
}
