import type { Lab } from '../lab/lab.ts';
import { flagsFor, type Group, sizeOf, startGroup } from './fleet.ts';
import { startWriting } from './load.ts';
import { median, memoryMb } from './measure.ts';
import { report, show } from './report.ts';
import { inRounds, ROUNDS_A_MINUTE } from './rounds.ts';
import { type Side, startServe } from './sides.ts';

const TIMES = 10;
const MOST_TIMES = 11;
const DEFAULT_TIMEOUT_MS = 4000;

export async function measureLargeFleet(lab: Lab, first: Group, minutes: number): Promise<void> {
  const groups = [first];
  while (groups.length < TIMES) groups.push(await startGroup(lab, first.master.flavour, groups.length));
  const writers = await Promise.all(groups.slice(1).map(({ master }) => startWriting(master)));
  const serving = (some: readonly Group[]): Promise<Side> => startServe(lab, flagsFor(lab, some), sizeOf(some));
  const sides = { small: await serving([first]), large: await serving(groups) };
  const start = await inRounds(sides, [], ROUNDS_A_MINUTE);
  const { small, large } = await inRounds(sides, [], minutes * ROUNDS_A_MINUTE);
  await Promise.all(writers.map((writer) => writer.stop()));

  const compare = (work: string, ours: number, base: number, unit: string): void => {
    const figures = [show(ours, unit), show(base, unit), `${(ours / base).toFixed(1)} times`] as const;
    report(`500 clusters beside our 50: ${work}`, ...figures, `${MOST_TIMES} times`, ours <= base * MOST_TIMES);
  };
  compare('one scrape', median(large.times), median(small.times), 'ms');
  compare('CPU for a scrape', large.cpuMs, small.cpuMs, 'ms');
  compare('peak memory', memoryMb(sides.large, 'VmHWM'), memoryMb(sides.small, 'VmHWM'), 'MB');
  const slowest = Math.max(...large.times);
  const isInTime = slowest <= DEFAULT_TIMEOUT_MS;
  report('500 clusters: slowest scrape', show(slowest, 'ms'), '', '', `${DEFAULT_TIMEOUT_MS} ms`, isInTime);
  report('500 clusters: first scrape, with its logins', show(start.large.times[0] ?? 0, 'ms'), '', '', '', true);
}
