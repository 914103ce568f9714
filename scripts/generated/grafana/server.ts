import type { DashboardBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { choice, frame, SILENT, withClusterChoice } from './frame.ts';
import { graph, type Panel, stat } from './panels.ts';
import { type Figure, innodb, level, perSecond, selector, status, variable } from './queries.ts';
import { type Edition, latest, NAMED_CLUSTERS, type Query, SERVER, worstOf } from './scope.ts';
import { DATA_PANELS } from './server-data.ts';

const UP = { metric: 'mysql_up', measurement: 'mysql_server', field: 'up', scope: SERVER };

/** The lowest, if several hosts read the server: a restart or a writable server then shows. */
function now(figure: Figure): Query[] {
  const readings = latest(`last("${figure.field}") AS "v"`, { ...figure, scope: SERVER });
  return [{ legend: 'now', prometheus: `min(${selector(figure)})`, influxdb: `SELECT min("v") FROM ${readings}` }];
}

const chart = (title: string, unit: string, description: string, ...queries: Query[]): Panel =>
  graph({ title, unit, description, queries, width: 8 });
const rates = (prefix: string, ...names: string[]): Query[] =>
  names.map((name) => perSecond(name.replaceAll('_', ' '), status(prefix + name)));

const PANELS = [
  stat({
    title: 'Server',
    description: 'Whether the server let the exporter in and answered.',
    queries: [worstOf({ prometheus: selector(UP), influxdb: 'last("up")' }, 'min', -1, UP)],
    meanings: { [-1]: SILENT, 0: ['down', 'red'], 1: ['up', 'green'] },
  }),
  stat({
    title: 'Uptime',
    description: 'Time since the server started.',
    unit: 's',
    queries: now(status('uptime')),
    steps: [
      [0, 'orange'],
      [600, 'blue'],
    ],
  }),
  stat({
    title: 'Writes',
    description: 'The read_only variable.',
    queries: now(variable('read_only')),
    meanings: { 0: ['writable', 'purple'], 1: ['read-only', 'blue'] },
  }),
  stat({
    title: 'Buffer pool',
    description: 'Its configured size.',
    unit: 'bytes',
    queries: now(variable('innodb_buffer_pool_size')),
    steps: [[0, 'blue']],
  }),

  chart(
    'Queries',
    'ops',
    'Statements from clients, and those over long_query_time.',
    ...rates('', 'questions', 'slow_queries'),
  ),
  chart(
    'Statements by kind',
    'ops',
    'The four kinds of data statement.',
    ...rates('com_', 'select', 'insert', 'update', 'delete'),
  ),
  chart(
    'InnoDB rows',
    'ops',
    'Row operations. MariaDB 10.10 and later do not count these.',
    ...rates('innodb_rows_', 'read', 'inserted', 'updated', 'deleted'),
  ),

  chart(
    'Connections',
    'short',
    'At the limit, MHA cannot log in and will not fail over.',
    level('connected', status('threads_connected')),
    level('running', status('threads_running')),
    level('limit', variable('max_connections')),
  ),
  chart(
    'New and aborted connections',
    'ops',
    'Aborted connects can get a host blocked.',
    ...rates('', 'connections', 'aborted_connects', 'aborted_clients'),
  ),
  chart('Network', 'Bps', 'Traffic with clients and replicas.', ...rates('bytes_', 'received', 'sent')),

  chart(
    'Buffer pool pages',
    'short',
    'Dirty pages are among those that hold data.',
    ...['data', 'dirty', 'free'].map((kind) => level(kind, innodb(`buffer_pool_${kind}_pages`))),
  ),
  chart(
    'Buffer pool reads',
    'ops',
    'Page requests, and the reads among them that went to disk.',
    ...rates('innodb_buffer_pool_', 'read_requests', 'reads'),
  ),
  chart('InnoDB I/O', 'iops', 'Operations on data files.', ...rates('innodb_data_', 'reads', 'writes', 'fsyncs')),

  chart(
    'Pending I/O',
    'short',
    'Operations that wait for the disk.',
    ...['reads', 'writes', 'fsyncs'].map((kind) => level(kind, innodb(`pending_${kind}`))),
  ),
  chart(
    'Redo written',
    'Bps',
    'Growth of the log sequence number.',
    perSecond('redo', innodb('log_sequence_bytes_total')),
  ),
  chart(
    'Checkpoint age',
    'bytes',
    'Writes stall as this nears the size of the redo log.',
    level('age', innodb('checkpoint_age_bytes')),
  ),

  chart(
    'History list',
    'short',
    'It grows while an old transaction holds purge back.',
    level('length', innodb('history_list_length')),
  ),
  chart(
    'Transactions and locks',
    'short',
    'Open transactions, and the threads that wait for a row or a semaphore.',
    level('active', innodb('active_transactions')),
    level('lock waits', innodb('lock_waits')),
    level('semaphore waits', innodb('semaphore_waits')),
  ),
  chart(
    'Lock waits',
    'ops',
    'New waits for a row or table lock.',
    ...rates('', 'innodb_row_lock_waits', 'table_locks_waited'),
  ),

  chart(
    'Temporary tables',
    'ops',
    'All internal ones, and those on disk.',
    ...rates('created_tmp_', 'tables', 'disk_tables'),
  ),
  chart(
    'Query cache',
    'ops',
    'MySQL 8.0 and later have none.',
    ...rates('qcache_', 'hits', 'inserts', 'not_cached', 'lowmem_prunes'),
  ),
  chart(
    'Query cache memory',
    'bytes',
    'MySQL 8.0 and later have none.',
    level('size', variable('query_cache_size')),
    level('free', status('qcache_free_memory')),
  ),

  ...DATA_PANELS,
];

export function serverDashboard(edition: Edition): DashboardBuilder {
  const servers = {
    prometheus: `label_values(mysql_up{${NAMED_CLUSTERS.prometheus}}, server)`,
    influxdb: `SHOW TAG VALUES FROM "mysql_server" WITH KEY = "server" WHERE ${NAMED_CLUSTERS.influxdb}`,
  };
  const board = frame(
    'server',
    edition,
    'MHA server',
    'Queries, connections, InnoDB and tables of one server.',
    PANELS,
  );
  return withClusterChoice(board, edition).withVariable(choice(edition, 'server', servers).label('Server'));
}
