import type { CollectorDefinition } from '../definition.ts';
import { COSTLY, named, PICOSECONDS, selectOnPerformanceSchema, since } from './parts.ts';

const account = named('mysql_mysql_');
const LIMITS = Object.entries({
  max_questions: 'Statements',
  max_updates: 'Changes',
  max_connections: 'Logins',
})
  .map(([column, what]) => account.gauge(column, column, `${what} allowed in an hour; 0 is no limit.`))
  .concat(account.gauge('max_user_connections', 'max_user_connections', 'Connections allowed at once; 0 is no limit.'));

const PRIVILEGES = `select insert update delete create drop reload shutdown process file grant references index alter
  show_db super create_tmp_table lock_tables execute repl_slave repl_client create_view show_view create_routine
  alter_routine create_user event trigger create_tablespace`
  .split(/\s+/)
  .map((name) =>
    account.gauge(`${name}_priv`, `${name}_priv`, '1 if held globally. Only with the `privileges` option.', {
      map: { Y: 1, N: 0 },
    }),
  );

/** Named one by one, so that the grant shows no password hash. */
const columnsOf = (values: readonly { column: string }[]): string =>
  ['user', 'host', ...values.map(({ column }) => column)].join(', ');

export const mysqlUser: CollectorDefinition = {
  name: 'mysql.user',
  description: 'Resource limits of each account',
  ...COSTLY,
  grants: [`SELECT (${columnsOf([...LIMITS, ...PRIVILEGES])}) ON mysql.user`],
  options: { privileges: { default: false, help: 'Also give the global privileges of each account.' } },
  queries: [
    {
      statement: ({ options }) =>
        `SELECT ${columnsOf(options.privileges ? [...LIMITS, ...PRIVILEGES] : LIMITS)} FROM mysql.user`,
      labels: [
        { name: 'mysql_user', column: 'user' },
        { name: 'hostmask', column: 'host' },
      ],
      values: [...LIMITS, ...PRIVILEGES],
    },
  ],
};

const { counter, gauge } = named('mysql_sys_');

export const userSummary: CollectorDefinition = {
  name: 'sys.user_summary',
  description: 'Statements, I/O, connections and memory by account, from the sys schema',
  ...COSTLY,
  // The view runs with the caller's rights, on further views and their tables.
  grants: [
    'SELECT ON sys.*',
    ...selectOnPerformanceSchema(
      'accounts',
      ...['events_statements', 'events_waits', 'memory'].map((kind) => `${kind}_summary_by_user_by_event_name`),
    ),
  ],
  queries: [
    {
      statement: ({ version }) =>
        since(version, 5_07_07, 10_06_00) ? 'SELECT * FROM sys.`x$user_summary`' : undefined,
      labels: ['user'],
      values: [
        counter('statements', 'statements_total', 'Statements run.'),
        counter('statement_latency', 'statement_latency', 'Seconds that they ran.', PICOSECONDS),
        counter('table_scans', 'table_scans_total', 'Statements that scanned a table.'),
        counter('file_ios', 'file_ios_total', 'Calls on files.'),
        counter('file_io_latency', 'file_io_seconds_total', 'Time in those calls.', PICOSECONDS),
        gauge('current_connections', 'current_connections', 'Connections open now.'),
        counter('total_connections', 'connections_total', 'Connections made.'),
        counter('unique_hosts', 'unique_hosts_total', 'Hosts that they came from.'),
        gauge('current_memory', 'current_memory_bytes', 'Memory held now.'),
        counter('total_memory_allocated', 'memory_allocated_bytes_total', 'Memory ever taken.'),
      ],
    },
  ],
};
