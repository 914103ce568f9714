// Shared by the terminal and the browser, so it imports nothing that needs Node.
import type { Readiness } from '../readiness/verdict.ts';
import { formatSeconds } from '../support/duration.ts';

type Judged = Pick<Readiness, 'preflight'>;

/** Null unless a result counts. */
export function countingAge({ preflight: { state, ageSeconds } }: Judged): number | null {
  return state === 'current' ? ageSeconds : null;
}

export function preflightWords(readiness: Judged): string {
  const age = countingAge(readiness);
  return age === null ? 'SSH and scripts not checked' : `SSH and scripts checked ${formatSeconds(age)} ago`;
}

/** For several clusters on one line. */
export function fleetPreflightWords(all: readonly Judged[]): string {
  const ages = all.flatMap((each) => countingAge(each) ?? []);
  if (all.length === 1 && all[0]) return preflightWords(all[0]);
  if (ages.length < all.length) return `SSH and scripts not checked in ${all.length - ages.length} of ${all.length}`;
  return `SSH and scripts checked at most ${formatSeconds(Math.max(...ages))} ago`;
}
