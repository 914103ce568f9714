import { createInterface } from 'node:readline';
import type { Fleet } from '../fleet/fleet.ts';
import type { Snapshot } from '../fleet/snapshot.ts';
import { troublesOf } from '../fleet/troubles.ts';
import { toJson } from '../support/json.ts';
import { type Log, stderrLog, withoutRepeats } from '../support/log.ts';
import { toInflux, toPrometheus } from '../views/metrics/encode.ts';
import { readingJson } from '../views/reading-json.ts';
import type { CommonFlags } from './common-flags.ts';
import { openFleet, toFleetOptions } from './fleet-options.ts';
import { exitOnSignalWith, print } from './lifecycle.ts';

const FORMATS = {
  influx: (snapshot: Snapshot) => [toInflux(snapshot)],
  prometheus: toPrometheus,
  json: (snapshot: Snapshot) => [`${toJson(readingJson(snapshot))}\n`],
} satisfies Record<string, (snapshot: Snapshot) => Iterable<string | Buffer>>;

interface Flags extends CommonFlags {
  readonly format: keyof typeof FORMATS;
  readonly execd?: boolean;
}

async function report(snapshot: Snapshot, flags: Flags, log: Log): Promise<void> {
  troublesOf(snapshot).forEach(log);
  for (const chunk of FORMATS[flags.format](snapshot)) await print(chunk);
}

/** The deadline covers the whole process: its start, and the printing and goodbyes at its end. */
function timeLeftToRead(timeoutMs: number): number {
  return Math.max(timeoutMs / 2, timeoutMs - performance.now() - Math.min(400, timeoutMs / 4));
}

async function answerEachLine(fleet: Fleet, flags: Flags): Promise<void> {
  const log = withoutRepeats(stderrLog('W! '));
  (await import('../support/memory.ts')).keepHeapSmall();
  exitOnSignalWith(0);
  for await (const _line of createInterface({ input: process.stdin })) await report(await fleet.read(), flags, log);
}

export async function run(flags: Flags): Promise<number> {
  const fleet = openFleet(toFleetOptions(flags));
  if (flags.execd) {
    await answerEachLine(fleet, flags);
    return 0;
  }
  const snapshot = await fleet.read({ timeoutMs: timeLeftToRead(flags.timeout) });
  void fleet.close();
  await report(snapshot, flags, stderrLog('W! '));
  return 0;
}
