import { gauge as gaugeMetric } from '../../../../encoding/model.ts';
import { plainName } from '../../../dialect/named-values.ts';
import { isMariaDbSince, isMysqlSince } from '../../../dialect/version.ts';
import { inClassicWords } from '../../../dialect/vocabulary.ts';
import type { CollectorDefinition, QueryDefinition } from '../definition.ts';
import { floatField, named, selectOnPerformanceSchema } from './parts.ts';

const { counter, gauge } = named('mysql_perf_schema_');
const OPTIONAL = { isDefault: false, isCostly: false } as const;

function onMysqlSince(number: number, sql: string): QueryDefinition['statement'] {
  return ({ version }) => (isMysqlSince(version, number) ? sql : undefined);
}

function grantsSince(number: number, ...tables: string[]): CollectorDefinition['grants'] {
  return (version) => (isMysqlSince(version, number) ? selectOnPerformanceSchema(...tables) : []);
}

export const slaveHosts: CollectorDefinition = {
  name: 'slave_hosts',
  aliases: ['replica_hosts'],
  description: 'The replicas that have registered with the server',
  ...OPTIONAL,
  grants: (version) => [`REPLICATION ${isMariaDbSince(version, 10_05_02) ? 'MASTER ADMIN' : 'SLAVE'} ON *.*`],
  queries: [
    {
      statement: ({ version }) => (isMysqlSince(version, 8_00_22) ? 'SHOW REPLICAS' : 'SHOW SLAVE HOSTS'),
      reshape: (rows) =>
        rows.map((row) => ({
          ...Object.fromEntries(Object.entries(row).map(([column, value]) => [inClassicWords(column), value])),
          listed: '1',
        })),
      labels: ['server_id', { name: 'slave_host', column: 'host' }, 'port', 'master_id', 'slave_uuid'],
      values: [named('mysql_heartbeat_').gauge('listed', 'mysql_slave_hosts_info', '1 for each replica.')],
    },
  ],
};

const WORKERS = 'replication_applier_status_by_worker';
const MOMENTS = {
  original_commit: 'was committed where it began',
  immediate_commit: "was committed on this replica's source",
  start_apply: 'was taken up',
  end_apply: 'was finished',
};
const TIMESTAMPS = Object.entries({ last_applied: 'last', applying: 'current' }).flatMap(([stage, adjective]) =>
  Object.entries(MOMENTS)
    .filter(([moment]) => stage !== 'applying' || moment !== 'end_apply')
    .map(([moment, event]) => {
      const column = `${stage}_transaction_${moment}_timestamp`;
      const help = `When the worker's ${adjective} transaction ${event}; 0 if it has none.`;
      return gauge(column, `${column}_seconds`, help, { ifNull: 0 });
    }),
);

/** NULL where no worker runs, since a stopped applier is not up to date. */
const APPLIER_LAG = `SELECT channel_name, IF(channel_name = '', 'default', channel_name) AS channel,
    MAX(CASE WHEN service_state <> 'ON' THEN NULL WHEN applying_transaction = '' THEN 0
      ELSE GREATEST(0, UNIX_TIMESTAMP(NOW(6)) - desired_delay
        - NULLIF(UNIX_TIMESTAMP(applying_transaction_immediate_commit_timestamp), 0)) END) AS lag_seconds
  FROM performance_schema.${WORKERS} JOIN performance_schema.replication_applier_configuration USING (channel_name)
  GROUP BY channel_name`;

export const applierByWorker: CollectorDefinition = {
  name: `perf_schema.${WORKERS}`,
  description: "Commit and apply times of each applier worker, and the applier's lag, from MySQL 8.0 on",
  ...OPTIONAL,
  grants: grantsSince(8_00_02, WORKERS, 'replication_applier_configuration'),
  queries: [
    {
      statement: onMysqlSince(
        8_00_02,
        `SELECT channel_name, worker_id, ${TIMESTAMPS.map(({ column }) => `UNIX_TIMESTAMP(${column}) AS ${column}`).join(', ')}
          FROM performance_schema.${WORKERS}`,
      ),
      labels: ['channel_name', { name: 'member_id', column: 'worker_id' }],
      values: TIMESTAMPS,
    },
    {
      statement: onMysqlSince(8_00_02, APPLIER_LAG),
      labels: ['channel_name'],
      values: [
        gauge(
          'lag_seconds',
          'applier_lag_seconds',
          'Age of the oldest transaction being applied, less any deliberate delay. Absent if the applier is stopped.',
        ),
      ],
      points: [{ measurement: 'mysql_applier', tags: ['channel'], fields: [floatField('lag_seconds')] }],
    },
  ],
};

const MEMBER_INFO = gaugeMetric(
  'mysql_perf_schema_replication_group_member_info',
  '1 for each member, with every column as a label.',
  'channel_name',
  ...['id', 'host', 'port', 'state', 'role', 'version'].map((part) => `member_${part}`),
);

export const groupMembers: CollectorDefinition = {
  name: 'perf_schema.replication_group_members',
  description: 'The members of a Group Replication group',
  ...OPTIONAL,
  grants: grantsSince(5_07_06, 'replication_group_members'),
  queries: [
    {
      statement: onMysqlSince(5_07_06, 'SELECT * FROM performance_schema.replication_group_members'),
      rowMetrics: {
        reference: [MEMBER_INFO],
        samples(row) {
          const labels = Object.entries(row).map(([column, text]) => [plainName(column), text ?? '']);
          return [{ ...MEMBER_INFO, value: 1, labels: Object.fromEntries(labels) }];
        },
      },
    },
  ],
};

const total = (name: string, help: string): ReturnType<typeof counter> =>
  counter(`count_${name}`, `${name}_total`, help);
const queue = (name: string, help: string): ReturnType<typeof gauge> => gauge(`count_${name}`, name, help);

export const groupMemberStats: CollectorDefinition = {
  name: 'perf_schema.replication_group_member_stats',
  description: "This member's share of the work of Group Replication",
  ...OPTIONAL,
  grants: grantsSince(5_07_06, 'replication_group_member_stats'),
  queries: [
    {
      statement: onMysqlSince(
        5_07_06,
        'SELECT * FROM performance_schema.replication_group_member_stats WHERE member_id = @@server_uuid',
      ),
      values: [
        queue('transactions_in_queue', 'Transactions that await certification.'),
        queue('transactions_remote_in_applier_queue', "Other members' transactions not yet applied."),
        total('transactions_checked', 'Transactions put to certification.'),
        total('conflicts_detected', 'Transactions that failed it.'),
        total('transactions_rows_validating', 'Rows kept for certification. It can fall, despite its type.'),
        total('transactions_remote_applied', "Other members' transactions applied."),
        total('transactions_local_proposed', "This member's transactions offered to the group."),
        total('transactions_local_rollback', 'Those that the group turned down.'),
      ],
    },
  ],
};
