import type { Deadline } from '../../support/deadline.ts';
import { perObject } from '../../support/memo.ts';
import {
  downReading,
  type ServerReading,
  type Source,
  type SourceResult,
  type SourceSettings,
} from '../collectors/collector.ts';
import type { Readers } from './reader-pool.ts';

/** Tells whether the server is up when no cheap source does. */
const PING: Source<unknown> = {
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

type Sources = readonly Source<unknown>[];

export const cheapOnes: (sources: Sources) => Sources = perObject((sources) => {
  const cheap = sources.filter(({ isCostly }) => !isCostly);
  // The site's cheap sources only report faults, and ask the server nothing.
  return cheap.every(({ place }) => place) ? [PING, ...cheap] : cheap;
});

const done = async (): Promise<void> => {};

/**
 * Adds the last results of the costly sources to a reading of the cheap ones, and starts the refreshes that are due.
 * `complete` waits for those until the deadline, and puts their results into the same reading.
 */
export function withCostly(
  cheap: ServerReading,
  sources: readonly Source<unknown>[],
  { costly }: Readers,
  settings: SourceSettings,
  endBy: Deadline | undefined,
): { reading: ServerReading; complete(deadline: Deadline): Promise<void> } {
  if (cheap.failure) return { reading: downReading(cheap.failure, sources), complete: done };
  const wanted = sources.filter(({ isCostly }) => isCostly);
  if (wanted.length === 0 && !cheap.results.has(PING)) return { reading: cheap, complete: done };
  const results = new Map([...cheap.results].filter(([source]) => source !== PING));
  const fill = (missing?: SourceResult<unknown>): void => {
    for (const source of wanted) {
      const result = costly.result(source, settings) ?? missing;
      if (result) results.set(source, result);
    }
  };
  const refreshed = Promise.all(wanted.map((source) => costly.refresh(source, settings, endBy)));
  fill();
  return {
    reading: { ...cheap, results },
    complete: (deadline) => deadline.race<unknown>(refreshed, () => {}).then(() => fill(endBy && LATE)),
  };
}
