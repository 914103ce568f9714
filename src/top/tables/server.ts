import type { Channel } from '../../mysql/collectors/coded/replica-status.ts';
import type { WorkerError } from '../../mysql/reads/worker-errors.ts';
import { toCell } from '../expression.ts';
import { PARTS } from '../parts.ts';
import { statusValues } from './status.ts';
import { BYTES, COUNTER, type Field, HIDDEN, type Table, TIME, tableOf } from './table.ts';

export const QUERY_TABLES: readonly Table[] = [
  tableOf(
    { id: 'q_header', title: 'Load', needs: [PARTS.status], isHeader: true },
    ({ now, history }) => {
      const earlier = history.at(-2);
      const values = statusValues(now, earlier);
      const perSecond = (name: string): number =>
        earlier?.get(PARTS.status) ? Number(values?.[name] ?? Number.NaN) / Number(values?.uptime) : Number.NaN;
      return [values && { values, perSecond, uptime: now.get(PARTS.status)?.get('uptime') }];
    },
    [
      ['uptime', 'Uptime', (h) => toCell(h.uptime), TIME],
      ['qps', 'QPS', (h) => Math.round(h.perSecond('questions'))],
      ['slow', 'Slow/s', (h) => h.perSecond('slow_queries')],
      ['connections', 'Threads', (h) => h.values.threads_connected],
      ['running', 'Running', (h) => h.values.threads_running],
      ['bps_in', 'In/s', (h) => h.perSecond('bytes_received'), BYTES],
      ['bps_out', 'Out/s', (h) => h.perSecond('bytes_sent'), BYTES],
    ],
  ),
  tableOf(
    {
      id: 'processlist',
      title: 'Queries',
      needs: [PARTS.threads],
      sort: '-time',
      groupBy: 'cxn user',
      filters: { i: 'cmd !~ "^(Sleep|Daemon|Binlog Dump|Slave_)" && (user != "system user" || info)', a: '!is_ours' },
      colours: [
        { when: 'state =~ "lock"', colour: 'red' },
        { when: 'cmd == "Sleep"', colour: 'dim' },
        { when: 'time > 30', colour: 'yellow' },
      ],
      threadColumn: 'mysql_thread_id',
      queryColumn: 'info',
    },
    ({ now }) => now.get(PARTS.threads),
    [
      ['cmd', 'Cmd', (t) => t.command],
      ['mysql_thread_id', 'ID', (t) => t.id],
      ['state', 'State', (t) => t.state],
      ['user', 'User', (t) => t.user],
      ['hostname', 'Host', (t) => t.host],
      ['db', 'DB', (t) => t.database],
      ['time', 'Time', (t) => t.seconds, TIME],
      ['is_ours', 'Ours', (t) => t.isOurs, HIDDEN],
      ['info', 'Query', (t) => t.query],
    ],
  ),
];

const column = (id: string, title: string, traits?: Field<Channel>[3]): Field<Channel> => [
  id,
  title,
  ({ columns }) => toCell(columns[id]),
  traits,
];
const CHANNEL: Field<Channel> = ['channel_name', 'Channel', ({ name }) => name];

function withWorkerErrors(channel: Channel, errors: readonly WorkerError[]): Channel {
  // The start, which names the transaction, is long enough to push the cause off the screen.
  const own = errors
    .filter((error) => error.channel === channel.name)
    .map(({ message }) =>
      message.replace(/^(Worker \d+ failed executing transaction .*?end_log_pos \d+); (.*)/s, '$2 ($1)'),
    );
  return own.length > 0 ? { ...channel, columns: { ...channel.columns, last_error: own.join('\n') } } : channel;
}

export const REPLICATION_TABLES: readonly Table[] = [
  tableOf(
    {
      id: 'slave_sql_status',
      title: 'Replica SQL thread',
      needs: [PARTS.channels, PARTS.workerErrors],
      continuesBy: ['channel_name', 'relay_master_log_file'],
      notice: ({ now }) =>
        now.get(PARTS.workerErrors) === null
          ? "the workers' errors take SELECT on performance_schema.replication_applier_status_by_worker."
          : undefined,
      colours: [
        { when: 'slave_sql_running != "Yes"', colour: 'red' },
        { when: 'time_behind_master > 30', colour: 'yellow' },
      ],
    },
    ({ now }) =>
      now.get(PARTS.channels)?.map((channel) => withWorkerErrors(channel, now.get(PARTS.workerErrors) ?? [])),
    [
      CHANNEL,
      column('slave_sql_running', 'On'),
      ['time_behind_master', 'Lag', ({ lagSeconds }) => lagSeconds, TIME],
      column('relay_master_log_file', 'Master file'),
      column('exec_master_log_pos', 'Applied to', COUNTER),
      column('relay_log_pos', 'Relay position', HIDDEN),
      column('executed_gtid_set', 'Executed GTIDs', HIDDEN),
      column('last_error', 'Error'),
    ],
  ),
  tableOf(
    {
      id: 'slave_io_status',
      title: 'Replica IO thread',
      needs: [PARTS.channels],
      continuesBy: ['channel_name', 'master_log_file'],
      colours: [{ when: 'slave_io_running != "Yes"', colour: 'red' }],
    },
    ({ now }) => now.get(PARTS.channels),
    [
      CHANNEL,
      column('slave_io_running', 'On'),
      ['master_host', 'Source', ({ sourceHost, sourcePort }) => `${sourceHost}:${sourcePort}`],
      column('master_log_file', 'Master file'),
      column('read_master_log_pos', 'Read to', COUNTER),
      column('relay_log_space', 'Relay size', { ...BYTES, ...HIDDEN }),
      column('last_io_error', 'Error'),
    ],
  ),
  tableOf(
    { id: 'master_status', title: 'Binary log', needs: [PARTS.position], continuesBy: ['file'] },
    ({ now }) => [now.get(PARTS.position)],
    [
      ['file', 'File', (p) => p.file],
      ['position', 'Position', (p) => toCell(p.position), COUNTER],
      ['executed_gtid_set', 'Executed GTIDs', (p) => p.executedGtidSet],
    ],
  ),
];

export const OPEN_TABLES: Table = tableOf(
  {
    id: 'open_tables',
    title: 'Open tables',
    needs: [PARTS.openTables],
    sort: '-num_times_open',
    groupBy: 'cxn db',
    filters: { i: 'num_times_open > 0' },
  },
  ({ now }) => now.get(PARTS.openTables),
  [
    ['db', 'DB', (t) => t.database],
    ['tbl', 'Table', (t) => t.table],
    ['num_times_open', 'In use', (t) => toCell(t.in_use)],
    ['is_name_locked', 'Name locked', (t) => toCell(t.name_locked)],
  ],
);
