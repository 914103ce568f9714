import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import { wasMissed } from '../facts/server.ts';
import { ownCommand } from '../readiness/fixes/commands.ts';
import type { Readiness } from '../readiness/verdict.ts';
import { firstNeeded, planRecovery } from './plan.ts';
import { recoveryStateOf } from './state.ts';
import type { StepKind } from './step.ts';

export interface NextStep {
  readonly kind: StepKind;
  readonly server: string | null;
  readonly title: string;
  readonly urgent: boolean;
  /** Prints all the steps. */
  readonly command: string;
}

/** Under a manager that watches again, any other trouble is no longer the failover's. */
const AFTERMATH: readonly StepKind[] = ['make_read_only', 'remove_error_marker', 'remove_complete_marker'];

/** From an ordinary reading: it costs the servers nothing more. */
export function nextStepOf(
  cluster: ClusterFacts,
  mha: ManagerSnapshot,
  readiness: Readiness,
  now: number,
): NextStep | undefined {
  if (readiness.verdict === 'ready' || (mha.history.length === 0 && !mha.runningFailover)) return undefined;
  if (cluster.servers.some(wasMissed)) return undefined;
  const step = firstNeeded(planRecovery(recoveryStateOf(cluster, mha, {}, now), readiness));
  if (!step || (mha.manager.state === 'PING_OK' && !AFTERMATH.includes(step.kind))) return undefined;
  const { kind, server, title, isUrgent = false } = step;
  return { kind, server, title, urgent: isUrgent, command: ownCommand(cluster.config, 'recover') };
}
