import { PASTEABLE_FIXES } from '../../../src/readiness/fixes/index.ts';
import type { FixRound } from './round.ts';

export function describeFixRound({ cluster, trials, outcome, error, passed, seconds }: FixRound): string {
  return [
    `${(passed ? 'pass' : 'MISS').padEnd(10)} ${cluster}${outcome ? `: then got ${outcome}` : ''} (${seconds} s)`,
    ...trials.flatMap(({ fault, reason, misses }) => [
      `${misses.length > 0 ? 'MISS ' : 'fixed'} ${fault}: ${reason}`,
      ...misses,
    ]),
    ...(error ? [error] : []),
  ].join(`\n${' '.repeat(13)}`);
}

export function summariseFixes(rounds: readonly FixRound[]): string {
  const trials = rounds.flatMap((round) => round.trials);
  const held = trials.filter(({ misses }) => misses.length === 0);
  const reasons = Object.keys(PASTEABLE_FIXES);
  const unproved = reasons.filter((name) => !held.some(({ reason }) => reason === name));
  return [
    `${held.length} of ${trials.length} fixes held, and ${rounds.filter(({ passed }) => passed).length} of ${rounds.length} clusters then failed over cleanly.`,
    `They cover ${reasons.length - unproved.length} of the ${reasons.length} reasons that can have a fix to paste.`,
    ...(unproved.length > 0 ? [`Not covered: ${unproved.join(', ')}.`] : []),
  ].join('\n');
}
