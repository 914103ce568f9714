export type FindingKind = 'blocker' | 'unknown' | 'risk';

/** Worst first. These names are public. */
export const EFFECTS = ['no_writer', 'replica_stranded', 'data_loss', 'delay', 'other'] as const;
export type Effect = (typeof EFFECTS)[number];

export interface ReasonInfo {
  /** A risk becomes a blocker where it is certain to leave no writer. */
  readonly kind: FindingKind;
  /** All that it can have, the usual one first. */
  readonly effects: readonly [Effect, ...Effect[]];
  /** For the reference. */
  readonly when: string;
  /** The advice, unless a finding has a more exact one. */
  readonly fix: string;
}

export function blocker(when: string, fix: string): ReasonInfo {
  return { kind: 'blocker', effects: ['no_writer'], when, fix };
}

export function unknown(when: string, fix: string): ReasonInfo {
  return { kind: 'unknown', effects: ['other'], when, fix };
}

export function risk(effects: ReasonInfo['effects'], when: string, fix: string): ReasonInfo {
  return { kind: 'risk', effects, when, fix };
}
