import { formatSeconds } from '../../support/duration.ts';
import type { ClusterStatus, FleetStatus } from '../../views/status-model.ts';
import { isTroubled, labelledFindings, serverWords, topologyTree } from '../../views/status-words.ts';
import type { Row } from '../api.ts';
import type { Table } from './table.ts';

/** Its rows come from a reading of the fleet, and not from one server. */
export const FLEET_TABLE: Table = {
  id: 'fleet',
  title: 'Clusters, worst first',
  needs: [],
  columns: [
    { id: 'name', title: 'Name' },
    { id: 'verdict', title: 'Failover' },
    { id: 'manager', title: 'Manager' },
    { id: 'lag', title: 'Lag' },
    { id: 'cluster', title: 'Cluster', isHidden: true },
    { id: 'server', title: 'Server', isHidden: true },
    { id: 'troubled', title: 'Troubled', isHidden: true },
    { id: 'notes', title: 'Notes' },
  ],
  rows: () => [],
  colours: [
    { when: 'verdict == "blocked" || troubled', colour: 'red' },
    { when: 'verdict == "unknown"', colour: 'yellow' },
    { when: 'verdict == "ready"', colour: 'green' },
  ],
};

function serverRows(
  cluster: Pick<ClusterStatus, 'servers' | 'master'>,
  name: string | null,
  candidate: string | null,
): Row[] {
  return topologyTree(cluster).map((row) => ({
    name: `${name ? '  ' : ''}${row.branch}${row.server.id}`,
    verdict: row.server.id === candidate ? 'candidate' : '',
    manager: '',
    lag: row.server.lagSeconds === null ? '' : formatSeconds(row.server.lagSeconds),
    cluster: name,
    server: row.server.id,
    troubled: Number(isTroubled(row.server)),
    notes: serverWords(row).replace(/, lag \d\w*/, ''),
  }));
}

export function fleetRows({ clusters, servers }: FleetStatus): Row[] {
  const ofClusters = clusters.flatMap((cluster): Row[] => {
    const { name, failover, manager } = cluster;
    const findings = labelledFindings(cluster);
    const notes = [...new Set(findings.map(({ reason }) => reason))].join(', ');
    const details = findings.map(({ kind, message, fix }) => `${kind}: ${message} Fix: ${fix}`).join('\n');
    return [
      { name, verdict: failover.verdict, manager: manager.state, lag: '', cluster: name, notes, details },
      ...serverRows(cluster, name, failover.candidate),
    ];
  });
  return [...ofClusters, ...serverRows({ servers, master: null }, null, null)];
}
