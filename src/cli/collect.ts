import { createInterface } from 'node:readline';
import { selectFields } from '../encoding/field-selection.ts';
import { VariableChanges } from '../encoding/variable-changes.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { Snapshot } from '../fleet/snapshot.ts';
import { troublesOf } from '../fleet/troubles.ts';
import { UsageError } from '../support/errors.ts';
import { toJson } from '../support/json.ts';
import { type Log, stderrLog, withoutRepeats } from '../support/log.ts';
import { toInflux, toPrometheus } from '../views/metrics/encode.ts';
import { readingJson } from '../views/reading-json.ts';
import type { CollectFlags } from './collect-flags.ts';
import { openFleet, toFleetOptions } from './fleet-options.ts';
import { exitOnSignalWith, print } from './lifecycle.ts';

type Encoder = (snapshot: Snapshot) => Iterable<string | Buffer>;

function encoderFor({ format, execd, influxFields = ['all'], variablesInterval }: CollectFlags): Encoder {
  if (variablesInterval && !(execd && format === 'influx')) {
    throw new UsageError('--variables-interval needs --execd and the influx format. Add --execd, or leave it out.');
  }
  if (format === 'prometheus') return toPrometheus;
  if (format === 'json') return (snapshot) => [`${toJson(readingJson(snapshot))}\n`];
  const selection = selectFields(influxFields);
  const changes = variablesInterval ? new VariableChanges(variablesInterval) : undefined;
  return (snapshot) => toInflux(snapshot, [selection ?? [], changes?.nextReading(snapshot.takenAt) ?? []].flat());
}

async function report(snapshot: Snapshot, encode: Encoder, log: Log): Promise<void> {
  troublesOf(snapshot).forEach(log);
  for (const chunk of encode(snapshot)) await print(chunk);
}

/** The deadline covers the whole process: its start, and the printing and goodbyes at its end. */
function timeLeftToRead(timeoutMs: number): number {
  return Math.max(timeoutMs / 2, timeoutMs - performance.now() - Math.min(400, timeoutMs / 4));
}

async function answerEachLine(fleet: Fleet, encode: Encoder): Promise<void> {
  const log = withoutRepeats(stderrLog('W! '));
  (await import('../support/v8-tuning.ts')).tuneForRepeatedReadings();
  exitOnSignalWith(0);
  for await (const _line of createInterface({ input: process.stdin }))
    await report(await fleet.read({ ifEnabled: 'all' }), encode, log);
}

export async function run(flags: CollectFlags): Promise<number> {
  const encode = encoderFor(flags);
  const fleet = openFleet({ ...toFleetOptions(flags), isOneShot: !flags.execd });
  if (flags.execd) {
    await answerEachLine(fleet, encode);
    return 0;
  }
  const snapshot = await fleet.read({ ifEnabled: 'all', timeoutMs: timeLeftToRead(flags.timeout) });
  await fleet.access.completeReadings();
  void fleet.close();
  await report(snapshot, encode, stderrLog('W! '));
  return 0;
}
