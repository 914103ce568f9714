import { fields, integer } from '../../encoding/influx-fields.ts';
import type { Fields } from '../../encoding/model.ts';
import { variablesOf } from '../../facts/server.ts';
import type { ClusterSnapshot } from '../../fleet/snapshot.ts';
import type { ManagerState } from '../../mha/manager-states.ts';
import type { Reason } from '../../readiness/reasons/index.ts';
import type { Readiness } from '../../readiness/verdict.ts';

// InfluxQL has no joins, so what a Prometheus rule works out from several series is worked out here.

export const HUNG_STATES: readonly ManagerState[] = ['TIMESTAMP_OLD', 'PING_FAILING'];
export const FAILING_OVER_STATES: readonly ManagerState[] = ['PING_FAILED', 'FAILOVER_RUNNING'];
export const RECENT_FAILOVER_SECONDS = 1800;

export const ALERT_MEASUREMENTS: Readonly<Record<string, string>> = {
  mha_cluster: `\`manager_hung\` (1 in ${HUNG_STATES.join(' and ')}), \`failover_running\` (1 in ${FAILING_OVER_STATES.join(' and ')}), \`failover_failed\` (1 for 30 minutes after one that failed or was refused, or until one succeeds), \`writable_servers\` (less the accepted ones).`,
  mha_server: '`errant_transactions` (1 while it has some, unless that risk is accepted).',
};

function hasRisk(readiness: Readiness | null, reason: Reason, server: string, isAccepted: boolean): boolean {
  return !!readiness?.risks.some(
    (risk) => risk.reason === reason && risk.server === server && !!risk.accepted === isAccepted,
  );
}

/** For the `mha_cluster` point. */
export function clusterAlertFields({ mha, servers, readiness }: ClusterSnapshot, now: number): Fields {
  if (!mha) return [];
  const latest = mha.history.find(({ kind, result }) => kind === 'failover' && /succeeded|failed|refused/.test(result));
  const writable = servers.filter(
    (server) =>
      variablesOf(server)?.isOn('read_only') === false && !hasRisk(readiness, 'writable_replica', server.id, true),
  );
  return fields({
    manager_hung: integer(HUNG_STATES.includes(mha.manager.state)),
    failover_running: integer(FAILING_OVER_STATES.includes(mha.manager.state)),
    failover_failed: integer(
      !!latest && latest.result !== 'succeeded' && now - latest.startedAt < RECENT_FAILOVER_SECONDS * 1000,
    ),
    writable_servers: integer(servers.some(({ reading }) => reading) ? writable.length : null),
  });
}

/** For the `mha_server` point. */
export function serverAlertFields(readiness: Readiness | null, server: string): Fields {
  return fields({ errant_transactions: integer(readiness && hasRisk(readiness, 'errant_gtids', server, false)) });
}
