import type { DashboardBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { OUTLOOK_WORDS } from '../../../src/views/outlook.ts';
import { clusterChoice, drillDown, frame, PROTECTION, STATES_BY_CODE, STATES_BY_NAME } from './frame.ts';
import { stat, table, timeline } from './panels.ts';
import { CLUSTER, type Edition, overTime, type Query, RECENT } from './queries.ts';

const of = (metric: string, labels = ''): string => `${metric}{${CLUSTER.prometheus}${labels && `, ${labels}`}}`;

function countOf(prometheus: string, influxdb: string, value: 0 | 1): Query {
  const latest = `SELECT ${influxdb} AS "v" FROM "mha_cluster" WHERE ${CLUSTER.influxdb} AND ${RECENT} GROUP BY "mha_cluster"`;
  return {
    legend: 'clusters',
    prometheus: `sum(min by (mha_cluster) (${prometheus}) == bool ${value})`,
    influxdb: `SELECT ${value ? 'sum("v")' : 'count("v") - sum("v")'} FROM (${latest})`,
  };
}

const countClusters = (metric: string, field: string, value: 0 | 1): Query =>
  countOf(of(metric), `last("${field}")`, value);

/** The values of PROTECTION: one for being ready, and one more for having no grave risk. */
export function protection(labels: string): string {
  return `min by (mha_cluster) (mha_failover_ready{${labels}}) + min by (mha_cluster) (mha_failover_outlook{${labels}, outlook="ready"})`;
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
    outlook: `${of('mha_failover_outlook')} == 1`,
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
  outlook: 'failover_outlook',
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
    description:
      'Clusters in which MHA would fail over right now, with no risk of leaving no writer or stranding a replica.',
    queries: [
      countOf(of('mha_failover_outlook', 'outlook="ready"'), 'last("failover_ready") - last("failover_at_risk")', 1),
    ],
    steps: [[1, 'green']],
    width: 5,
  }),
  stat({
    title: 'At risk',
    description: 'Clusters whose failover may leave no writer or strand a replica, even if that risk is accepted.',
    queries: [
      countOf(
        `max by (mha_cluster) (${of('mha_failover_outlook', 'outlook=~"at_risk|risk_accepted"')})`,
        'last("failover_at_risk")',
        1,
      ),
    ],
    steps: [
      [0, 'green'],
      [1, 'orange'],
    ],
    width: 5,
  }),
  stat({
    title: 'Unprotected',
    description: 'Clusters whose failover is blocked, or cannot be judged.',
    queries: [countClusters('mha_failover_ready', 'failover_ready', 0)],
    width: 5,
    steps: ZERO_IS_GOOD,
  }),
  stat({
    title: 'Managers not in PING_OK',
    description: 'A manager exits after every failover, and has to be started again.',
    queries: [countClusters('mha_manager_up', 'manager_up', 0)],
    width: 5,
    steps: ZERO_IS_GOOD,
  }),
  stat({
    title: 'Invalid configs',
    description: 'MHA reads its config again at failover, and would reject these.',
    queries: [countClusters('mha_config_valid', 'config_valid', 0)],
    width: 4,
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
        field: 'outlook',
        meanings: {
          ready: ['ready', 'green'],
          risk_accepted: [OUTLOOK_WORDS.risk_accepted, 'blue'],
          at_risk: [OUTLOOK_WORDS.at_risk, 'orange'],
          blocked: ['blocked', 'red'],
          unknown: ['unknown', 'orange'],
        },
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
    queries: [
      {
        legend: '{{mha_cluster}}',
        prometheus: protection(CLUSTER.prometheus),
        influxdb: overTime(
          'min("failover_ready") * 2 - min("failover_ready") * max("failover_at_risk")',
          'mha_cluster',
          CLUSTER.influxdb,
          'mha_cluster',
        ),
      },
    ],
    meanings: PROTECTION,
  }),
];

export function fleetDashboard(edition: Edition): DashboardBuilder {
  return frame('fleet', edition, 'MHA fleet', 'Which clusters MHA would fail over right now.', PANELS).withVariable(
    clusterChoice(edition).multi(true).includeAll(true).allValue('.*').current({ text: 'All', value: '$__all' }),
  );
}
