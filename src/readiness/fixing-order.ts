import type { Finding } from './finding.ts';
import type { Reason } from './reasons/index.ts';

/** Nothing can be fixed under a running failover, and a second writer does harm while it waits. */
const FIRST: readonly Reason[] = ['failover_in_progress', 'several_masters', 'config_invalid', 'dead_server'];
/** These guard the cluster against another failover, and a manager does not start until the rest is in order. */
const LAST: readonly Reason[] = ['failover_error_marker', 'failover_too_recent', 'manager_not_watching'];

function rankOf({ reason }: Finding): number {
  return FIRST.includes(reason) ? FIRST.indexOf(reason) - FIRST.length : LAST.indexOf(reason) + 1;
}

export function inFixingOrder(blockers: readonly Finding[]): Finding[] {
  return blockers.toSorted((a, b) => rankOf(a) - rankOf(b));
}
