import type { Deadline } from '../../support/deadline.ts';
import { perObject } from '../../support/memo.ts';
import {
  type Collector,
  type CollectorResult,
  type CollectorSettings,
  downReading,
  type ServerReading,
} from '../collectors/collector.ts';
import type { Readers } from './reader-pool.ts';

/** Tells whether the server is up when no cheap collector does. */
export const PING: Collector<unknown> = {
  name: 'ping',
  description: '',
  isDefault: false,
  read: ({ session }) => session.table('SELECT 1'),
};

const LATE = {
  ok: false,
  error: 'it did not end before the deadline. Raise --timeout, or use serve or collect --execd',
  seconds: 0,
  cut: 'time',
} as const;

type CollectorList = readonly Collector<unknown>[];

export const cheapOnes: (collectors: CollectorList) => CollectorList = perObject((collectors) => {
  const cheap = collectors.filter(({ isCostly }) => !isCostly);
  // The site's cheap collectors only report faults, and ask the server nothing.
  return cheap.every(({ place }) => place) ? [PING, ...cheap] : cheap;
});

const done = async (): Promise<void> => {};

/**
 * Adds the last results of the costly collectors to a reading of the cheap ones, and starts the refreshes that are due.
 * `complete` waits for those until the deadline, and puts their results into the same reading.
 */
export function withCostly(
  cheap: ServerReading,
  collectors: readonly Collector<unknown>[],
  { costly }: Readers,
  settings: CollectorSettings,
  endBy: Deadline | undefined,
): { reading: ServerReading; complete(deadline: Deadline): Promise<void> } {
  if (cheap.failure) return { reading: downReading(cheap.failure, collectors), complete: done };
  const wanted = collectors.filter(({ isCostly }) => isCostly);
  if (wanted.length === 0 && !cheap.results.has(PING)) return { reading: cheap, complete: done };
  const results = new Map([...cheap.results].filter(([collector]) => collector !== PING));
  const fill = (missing?: CollectorResult<unknown>): void => {
    for (const collector of wanted) {
      const result = costly.result(collector, settings) ?? missing;
      if (result) results.set(collector, result);
    }
  };
  const refreshed = Promise.all(wanted.map((collector) => costly.refresh(collector, settings, endBy)));
  fill();
  return {
    reading: { ...cheap, results },
    complete: (deadline) => deadline.race<unknown>(refreshed, () => {}).then(() => fill(endBy && LATE)),
  };
}
