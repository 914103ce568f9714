import type { Reason } from '../reasons/index.ts';
import type { Effect } from '../reasons/reason.ts';

/** Something that keeps one step of a failover from ending. What that costs depends on the step. */
export interface Obstacle {
  readonly reason: Reason;
  /** The server to mend. */
  readonly server: string | null;
  /** The start of a sentence. */
  readonly cause: string;
  /** It is met whenever the step is taken. */
  readonly isSure: boolean;
  readonly fix?: string;
}

/** An obstacle as one course of a failover meets it. */
export interface Setback extends Obstacle {
  readonly effect: Exclude<Effect, 'other'>;
  /** The one that is left behind. */
  readonly replica?: string;
}

export function sure(reason: Reason, server: string | null, cause: string, fix?: string): Obstacle {
  return { reason, server, cause, isSure: true, fix };
}

export function possible(reason: Reason, server: string | null, cause: string, fix?: string): Obstacle {
  return { reason, server, cause, isSure: false, fix };
}

/** For a step that only some deaths of the master call for. */
export function* onlyMaybe(obstacles: Iterable<Obstacle>): Generator<Obstacle> {
  for (const obstacle of obstacles) yield { ...obstacle, isSure: false };
}

export function* costing(
  effect: Setback['effect'],
  obstacles: Iterable<Obstacle>,
  replica?: string,
): Generator<Setback> {
  for (const obstacle of obstacles) yield { ...obstacle, effect, replica };
}
