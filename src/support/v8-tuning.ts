import { setFlagsFromString } from 'node:v8';

/** For a process that reads a fleet again and again, on a host that it shares with the managers. */
export function tuneForRepeatedReadings(): void {
  // A snapshot lives long enough to make V8 put its like straight into the old space, where it is dear to collect.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // More threads shorten a pause of milliseconds, at a higher cost in CPU.
  setFlagsFromString('--no-parallel-scavenge');
  // On a large host V8 would let the heap grow to four times what is in use.
  setFlagsFromString('--heap-growing-percent=50');
  // Node 20 has only its costliest optimiser, which takes more than it saves on code that runs once for each server.
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=500000');
}
