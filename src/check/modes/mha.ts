import type { ManagerState } from '../../mha/manager-states.ts';
import type { Level } from '../api.ts';
import type { ClusterMode } from './mode.ts';

const STATE_LEVELS: Partial<Record<ManagerState, Level>> = {
  PING_OK: 'ok',
  UNKNOWN: 'unknown',
  INITIALIZING_MONITOR: 'warning',
  RETRYING_MONITOR: 'warning',
};
const PROVISIONING = 'provisioning: the config is new and its manager has not run yet';

export const MHA_MODES: readonly ClusterMode[] = [
  {
    name: 'mha-manager',
    description:
      'OK in PING_OK; warning while the manager starts or retries, or the cluster is provisioning; otherwise critical',
    collectors: 'mha',
    checkCluster({ mha }, { add, perfdata }) {
      if (!mha) return;
      const { state, code, cause } = mha.manager;
      if (mha.provisioning) add('warning', `the manager is ${state} (${PROVISIONING})`);
      else add(STATE_LEVELS[state] ?? 'critical', `the manager is ${state}${cause ? `: ${cause}` : ''}`);
      perfdata('status_code', code);
    },
  },
  {
    name: 'mha-failover-ready',
    description:
      'Critical if a failover is blocked, unknown if that cannot be told, warning for risks and while provisioning',
    collectors: 'readiness',
    checkCluster({ mha, readiness }, { add, perfdata }) {
      if (!readiness) return;
      const { verdict, candidate, blockers, unknowns, risks } = readiness;
      if (verdict === 'ready') add('ok', `ready to fail over to ${candidate}`);
      if (mha?.provisioning) add('warning', PROVISIONING);
      // A risk must not hide that the verdict is unknown, which ranks below a warning.
      const levels = [
        ['critical', blockers],
        ['unknown', unknowns],
        ['warning', verdict === 'unknown' ? [] : risks],
      ] as const;
      for (const [level, findings] of mha?.provisioning ? [] : levels) {
        for (const { reason, message } of findings) add(level, `${reason}: ${message.replace(/\.$/, '')}`);
      }
      perfdata('ready', Number(verdict === 'ready'));
      perfdata('blockers', blockers.length);
      perfdata('risks', risks.length);
    },
  },
];
