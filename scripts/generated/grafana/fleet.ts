import type { DashboardBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { clusterChoice, drillDown, frame, PROTECTION, STATES_BY_CODE, STATES_BY_NAME } from './frame.ts';
import { stat, table, timeline } from './panels.ts';
import { CLUSTER, type Edition, overTime, type Query, RECENT } from './queries.ts';

const of = (metric: string, labels = ''): string => `${metric}{${CLUSTER.prometheus}${labels && `, ${labels}`}}`;

function countClusters(metric: string, field: string, value: 0 | 1): Query {
  const latest = `SELECT last("${field}") AS "v" FROM "mha_cluster" WHERE ${CLUSTER.influxdb} AND ${RECENT} GROUP BY "mha_cluster"`;
  return {
    legend: 'clusters',
    prometheus: `sum(min by (mha_cluster) (${of(metric)}) == bool ${value})`,
    influxdb: `SELECT ${value ? 'sum("v")' : 'count("v") - sum("v")'} FROM (${latest})`,
  };
}

export function perCluster(metric: string, field: string, worst: 'min' | 'max', scope = CLUSTER): Query {
  return {
    legend: '{{mha_cluster}}',
    prometheus: `${worst} by (mha_cluster) (${metric}{${scope.prometheus}})`,
    influxdb: overTime(`${worst}("${field}")`, 'mha_cluster', scope.influxdb, 'mha_cluster'),
  };
}

/** One row for each cluster: the lag is the value, and the rest is joined on as labels where it exists. */
function clusterRows(): string {
  const everyCluster = `group by (mha_cluster) (${of('mha_manager_up')})`;
  const renamed = (series: string, label: string): string =>
    `label_replace(${series}, "${label}", "$1", "server", "(.*)")`;
  const joined = {
    state: `${of('mha_manager_state')} == 1`,
    verdict: `${of('mha_failover_verdict')} == 1`,
    reason: `${of('mha_failover_blocker')} or on (mha_cluster) ${of('mha_failover_unknown')}`,
    master: renamed(of('mha_server_role', 'role="master"'), 'master'),
    candidate: renamed(of('mha_failover_candidate'), 'candidate'),
  };
  const joins = Object.entries(joined).map(
    ([label, series]) =>
      `* on (mha_cluster) group_left (${label}) (topk by (mha_cluster) (1, group by (mha_cluster, ${label}) (${series})) or on (mha_cluster) ${everyCluster})`,
  );
  return [`(max by (mha_cluster) (${of('mha_replica_lag_seconds')}) or ${everyCluster} * NaN)`, ...joins].join('\n');
}

const INFLUX_COLUMNS = {
  state: 'manager_state',
  verdict: 'failover_verdict',
  reason: 'failover_reason',
  master: 'master',
  candidate: 'failover_candidate',
  Value: 'max_lag_seconds',
};
const influxRows = Object.entries(INFLUX_COLUMNS)
  .map(([name, field]) => `last("${field}") AS "${name}"`)
  .join(', ');
const ZERO_IS_GOOD = [
  [0, 'green'],
  [1, 'red'],
] as const;

const PANELS = [
  stat({
    title: 'Protected',
    description: 'Clusters in which MHA would fail over right now.',
    queries: [countClusters('mha_failover_ready', 'failover_ready', 1)],
    steps: [[1, 'green']],
  }),
  stat({
    title: 'Unprotected',
    description: 'Clusters whose failover is blocked, or cannot be judged.',
    queries: [countClusters('mha_failover_ready', 'failover_ready', 0)],
    steps: ZERO_IS_GOOD,
  }),
  stat({
    title: 'Managers not in PING_OK',
    description: 'A manager exits after every failover, and has to be started again.',
    queries: [countClusters('mha_manager_up', 'manager_up', 0)],
    steps: ZERO_IS_GOOD,
  }),
  stat({
    title: 'Invalid configs',
    description: 'MHA reads its config again at failover, and would reject these.',
    queries: [countClusters('mha_config_valid', 'config_valid', 0)],
    steps: ZERO_IS_GOOD,
  }),
  table({
    title: 'Clusters',
    description: 'The present state of each cluster, with one of its blockers. Lag excludes deliberate delay.',
    height: 12,
    queries: [
      {
        legend: '',
        prometheus: clusterRows(),
        influxdb: `SELECT ${influxRows} FROM "mha_cluster" WHERE ${CLUSTER.influxdb} AND ${RECENT} GROUP BY "mha_cluster"`,
      },
    ],
    columns: [
      { title: 'Cluster', field: 'mha_cluster', link: drillDown('cluster', { cluster: '__value.raw' }) },
      { title: 'Manager', field: 'state', meanings: STATES_BY_NAME },
      {
        title: 'Failover',
        field: 'verdict',
        meanings: { ready: ['ready', 'green'], blocked: ['blocked', 'red'], unknown: ['unknown', 'orange'] },
      },
      { title: 'Reason', field: 'reason' },
      {
        title: 'Master',
        field: 'master',
        link: drillDown('server', { cluster: '__data.fields.Cluster', server: '__value.raw' }),
      },
      { title: 'Candidate', field: 'candidate' },
      { title: 'Worst lag', field: 'Value', unit: 's', meanings: {} },
    ],
  }),
  timeline({
    title: 'Manager state',
    description: "Each manager's state over time. A gap means that the exporter was not heard from.",
    height: 12,
    queries: [perCluster('mha_manager_status_code', 'manager_status_code', 'max')],
    meanings: STATES_BY_CODE,
  }),
  timeline({
    title: 'Protection',
    description: 'Whether a failover would have succeeded.',
    height: 12,
    queries: [perCluster('mha_failover_ready', 'failover_ready', 'min')],
    meanings: PROTECTION,
  }),
];

export function fleetDashboard(edition: Edition): DashboardBuilder {
  return frame('fleet', edition, 'MHA fleet', 'Which clusters MHA would fail over right now.', PANELS).withVariable(
    clusterChoice(edition).multi(true).includeAll(true).allValue('.*').current({ text: 'All', value: '$__all' }),
  );
}
