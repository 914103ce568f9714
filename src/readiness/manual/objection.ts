import { type Finding, kindOf } from '../finding.ts';
import type { Reason } from '../reasons/index.ts';

/** Something that speaks against a switch by hand. */
export interface Objection {
  /** A warning is for the user to weigh. */
  readonly weight: 'refusal' | 'warning';
  readonly message: string;
  readonly fix: string;
}

export const refusal = (message: string, fix: string): Objection => ({ weight: 'refusal', message, fix });
export const warning = (message: string, fix: string): Objection => ({ weight: 'warning', message, fix });

/**
 * Only a running manager shows that a site has adapted MHA to a newer MySQL. One that is not adapted
 * stops at its first statement. The master has rules of its own here.
 */
const BESIDE_THE_POINT: readonly Reason[] = ['server_version_unsupported', 'needs_patched_mha', 'master_unreachable'];

/** What the findings of an automatic failover mean for a switch by hand. */
export function* objectionsFrom(findings: Iterable<Finding>): Generator<Objection> {
  for (const found of findings) {
    const { reason, message, fix, effect } = found;
    if (BESIDE_THE_POINT.includes(reason)) continue;
    if (reason === 'failover_left_incomplete') {
      const weigh = kindOf(found) === 'blocker' ? refusal : warning;
      yield weigh(message.replace('The manager runs', 'MHA would run'), 'Leave that flag out.');
    } else if (kindOf(found) === 'blocker' || reason === 'server_unread') yield refusal(message, fix);
    else if (kindOf(found) === 'unknown' || effect === 'no_writer' || effect === 'replica_stranded')
      yield warning(message, fix);
  }
}
