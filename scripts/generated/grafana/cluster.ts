import { AnnotationQueryBuilder, type DashboardBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { perCluster, protection } from './fleet.ts';
import { clusterChoice, drillDown, frame, PROTECTION, STATES_BY_CODE } from './frame.ts';
import { graph, stat, table, timeline } from './panels.ts';
import { datasource, type Edition, influxTarget, ONE_CLUSTER, overTime, type Query, RECENT } from './queries.ts';

const { prometheus: labels, influxdb: tags } = ONE_CLUSTER;
const THREAD = { 0: ['stopped', 'red'], 1: ['running', 'green'] } as const;

function now(prometheus: string, field: string): Query {
  return {
    legend: 'now',
    prometheus,
    influxdb: `SELECT last("${field}") FROM "mha_cluster" WHERE ${tags} AND ${RECENT}`,
  };
}

function perServer(metric: string, field: string, worst: 'min' | 'max', suffix = ''): Query {
  return {
    legend: `{{server}}${suffix}`,
    prometheus: `${worst} by (server) (${metric}{${labels}})`,
    influxdb: overTime(`${worst}("${field}")`, 'mha_server', tags, 'server'),
  };
}

const findings = ['blocker', 'unknown', 'risk', 'accepted_risk'].map(
  (kind) => `label_replace(mha_failover_${kind}{${labels}}, "kind", "${kind}", "", "")`,
);

const PANELS = [
  stat({
    title: 'Manager',
    description: 'The state that masterha_check_status would report.',
    queries: [now(`max(mha_manager_status_code{${labels}})`, 'manager_status_code')],
    meanings: STATES_BY_CODE,
    width: 8,
  }),
  stat({
    title: 'Failover',
    description: 'Whether MHA would fail over right now. At risk: that may leave no writer or strand a replica.',
    queries: [
      {
        legend: 'now',
        prometheus: protection(labels),
        influxdb: `SELECT last("failover_ready") * 2 - last("failover_at_risk") FROM "mha_cluster" WHERE ${tags} AND ${RECENT}`,
      },
    ],
    meanings: PROTECTION,
    width: 8,
  }),
  stat({
    title: 'Worst lag',
    description: 'Among the replicas that can tell, less any deliberate delay.',
    queries: [now(`max(mha_replica_lag_seconds{${labels}})`, 'max_lag_seconds')],
    unit: 's',
    steps: [
      [0, 'green'],
      [30, 'orange'],
    ],
    width: 8,
  }),
  table({
    title: 'Roles',
    description: 'The role of each configured server, from what the servers say.',
    width: 9,
    queries: [
      {
        legend: '',
        prometheus: `group by (server, role) (mha_server_role{${labels}}) * on (server) group_left min by (server) (mha_server_up{${labels}})`,
        influxdb: `SELECT last("role") AS "role", last("up") AS "Value" FROM "mha_server" WHERE ${tags} AND ${RECENT} GROUP BY "server"`,
      },
    ],
    columns: [
      { title: 'Server', field: 'server', link: drillDown('server', { cluster: 'cluster', server: '__value.raw' }) },
      {
        title: 'Role',
        field: 'role',
        meanings: { master: ['master', 'blue'], replica: ['replica', 'text'], unknown: ['unknown', 'orange'] },
      },
      { title: 'State', field: 'Value', meanings: { 0: ['down', 'red'], 1: ['up', 'green'] } },
    ],
  }),
  table({
    title: 'Findings',
    description: 'What blocks or endangers a failover. `mha-exporter status` gives the fix for each.',
    width: 15,
    queries: [
      {
        legend: '',
        prometheus: `group by (kind, reason, server) (${findings.join(' or ')})`,
        influxdb: `SELECT last("message") AS "message", last("effect") AS "effect", last("accepted") AS "accepted" FROM "mha_finding" WHERE ${tags} AND time > now() - 75s GROUP BY "kind", "reason", "server"`,
      },
    ],
    columns: [
      {
        title: 'Kind',
        field: 'kind',
        meanings: {
          blocker: ['blocker', 'red'],
          unknown: ['unknown', 'orange'],
          risk: ['risk', 'yellow'],
          accepted_risk: ['accepted risk', 'blue'],
        },
      },
      { title: 'Reason', field: 'reason' },
      { title: 'Server', field: 'server' },
      { title: 'Effect', field: { prometheus: undefined, influxdb: 'effect' } },
      {
        title: 'Accepted',
        field: { prometheus: undefined, influxdb: 'accepted' },
        meanings: { 0: ['no', 'text'], 1: ['yes', 'blue'] },
      },
      { title: 'Message', field: { prometheus: undefined, influxdb: 'message' } },
    ],
  }),
  timeline({
    title: 'Replication threads',
    description: 'An IO thread that is still connecting counts as stopped.',
    queries: [
      perServer('mha_replica_io_running', 'io_running', 'min', ' IO'),
      perServer('mha_replica_sql_running', 'sql_running', 'min', ' SQL'),
    ],
    meanings: THREAD,
  }),
  graph({
    title: 'Replication lag',
    description: 'Less any deliberate delay. A gap means that the replica could not tell.',
    unit: 's',
    queries: [perServer('mha_replica_lag_seconds', 'lag_seconds', 'max')],
  }),
  timeline({
    title: 'Writable servers',
    description: 'Exactly one server should be writable.',
    queries: [perServer('mha_server_read_only', 'read_only', 'min')],
    meanings: { 0: ['writable', 'purple'], 1: ['read-only', 'blue'] },
  }),
  timeline({
    title: 'Manager state',
    description: 'A gap means that the exporter was not heard from.',
    queries: [perCluster('mha_manager_status_code', 'manager_status_code', 'max', ONE_CLUSTER)],
    meanings: STATES_BY_CODE,
  }),
];

function failovers(edition: Edition): AnnotationQueryBuilder {
  const builder = new AnnotationQueryBuilder()
    .name('Failovers')
    .datasource(datasource(edition))
    .enable(true)
    .iconColor('red');
  if (edition === 'influxdb') {
    const query = `SELECT "text" FROM "mha_failover" WHERE ${tags} AND $timeFilter`;
    return builder.target(influxTarget(query, 'Anno', { fromAnnotations: true, textColumn: 'text' }));
  }
  return builder
    .expr(`max by (result) (mha_last_failover_timestamp_seconds{${labels}}) * 1000`)
    .useValueForTime(true)
    .titleFormat('Failover {{result}}')
    .step('1m');
}

export function clusterDashboard(edition: Edition): DashboardBuilder {
  return frame('cluster', edition, 'MHA cluster', 'Roles, replication and findings of one cluster.', PANELS)
    .withVariable(clusterChoice(edition))
    .annotation(failovers(edition));
}
