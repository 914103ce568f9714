import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** A reading on demand has many clusters' garbage at once, and collects it more cheaply with more room. */
const YOUNG_HEAP_MB = { inBackground: 16, onDemand: 32 };

/** Node 24 lets it grow to 128 MB. Its limit is fixed before our code runs, but the factor by which it grows is not. */
function limitYoungHeap(megabytes: number): void {
  let factor = 1;
  const adjust = (): void => {
    const bytes = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    const wanted = bytes * 1.5 < megabytes * 2 ** 20 ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  };
  setFlagsFromString('--semi-space-growth-factor=1');
  new PerformanceObserver(adjust).observe({ entryTypes: ['gc'] });
}

/** These save little where the readings are spread. */
function tuneForBursts(): void {
  // Samples live long enough to make V8 put their like straight into the old space, where they are dear to collect.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // More threads shorten a pause of milliseconds, at a higher cost in CPU.
  setFlagsFromString('--no-parallel-scavenge');
  // Node 20 has only its costliest optimiser, which takes more than it saves on code that runs once for each server.
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=500000');
}

/** For a process that reads a fleet again and again, on a host that it shares with the managers. */
export function tuneForRepeatedReadings({ interval }: { readonly interval?: number }): void {
  limitYoungHeap(interval ? YOUNG_HEAP_MB.inBackground : YOUNG_HEAP_MB.onDemand);
  // On a large host V8 would let the heap grow to four times what is in use.
  setFlagsFromString('--heap-growing-percent=50');
  if (!interval) tuneForBursts();
}
