import { isMysqlSince } from '../../../dialect/version.ts';
import type { CollectorDefinition, LabelColumn, ValueColumn } from '../definition.ts';
import {
  COSTLY,
  commaList,
  floatField,
  NO_SUCH_TABLE,
  named,
  PICOSECONDS,
  placeholders,
  selectOnPerformanceSchema,
} from './parts.ts';

const TABLE = 'events_statements_summary_by_digest';
const PREFIX = 'mysql_perf_schema_';
const { counter } = named(`${PREFIX}events_statements_`);
const LABELS: readonly LabelColumn[] = [{ name: 'schema', column: 'schema_name' }, 'digest', 'digest_text'];
const SYSTEM_SCHEMAS = ['mysql', 'information_schema', 'performance_schema'];

/** By the column's name after `SUM_`. */
const SUMS = {
  errors: 'Errors.',
  warnings: 'Warnings.',
  rows_affected: 'Rows changed.',
  rows_sent: 'Rows returned.',
  rows_examined: 'Rows looked at.',
  created_tmp_tables: 'Temporary tables made.',
  created_tmp_disk_tables: 'Temporary tables made on disk.',
  sort_merge_passes: 'Merge passes of sorts.',
  sort_rows: 'Rows sorted.',
  no_index_used: 'Runs that used no index.',
};

const EVERYWHERE = [
  counter('count_star', 'total', 'Runs of the statement.'),
  counter('sum_timer_wait', 'seconds_total', 'Time that it ran.', PICOSECONDS),
  ...Object.entries(SUMS).map(([sum, help]) => counter(`sum_${sum}`, `${sum.replace('created_', '')}_total`, help)),
];

const LATENCY = `${PREFIX}events_statements_latency`;
const latency = (column: string, suffix: string, more: Partial<ValueColumn>): ValueColumn => ({
  column,
  name: LATENCY + suffix,
  family: LATENCY,
  type: 'summary',
  help: 'Seconds that a run takes. `quantile` is 95, 99 or 999, and its value 0 before MySQL 8.0.28.',
  ...more,
});
const SINCE_8_0_28 = [
  counter('sum_lock_time', 'lock_time_seconds_total', 'Time waiting for locks; 0 before MySQL 8.0.28.', PICOSECONDS),
  counter('sum_cpu_time', 'cpu_time_seconds_total', 'CPU time; 0 before MySQL 8.0.28.', PICOSECONDS),
  ...['95', '99', '999'].map((quantile) =>
    latency(`quantile_${quantile}`, '', { ...PICOSECONDS, fixed: { quantile } }),
  ),
];

export const eventsStatements: CollectorDefinition = {
  name: 'perf_schema.eventsstatements',
  aliases: ['perf_events_statements'],
  description: 'The statements that took the most time, as digests with no literals',
  ...COSTLY,
  grants: selectOnPerformanceSchema(TABLE),
  options: {
    limit: { default: 250, help: 'How many digests.' },
    timelimit: { default: 86_400, help: 'Leave out digests not seen for this many seconds.' },
    digest_text_limit: { default: 120, help: 'Characters of digest_text.' },
    exclude_schemas: {
      default: '',
      isList: true,
      help: "Databases to leave out beside the server's own, with commas.",
    },
  },
  queries: [
    {
      statement({ version, options }) {
        const excluded = [...SYSTEM_SCHEMAS, ...commaList(options.exclude_schemas)];
        const whole = (option: string): number => Math.max(0, Math.trunc(Number(options[option])));
        // Never *: QUERY_SAMPLE_TEXT holds a statement with its literals.
        const columns = [
          ...EVERYWHERE.map(({ column }) => column),
          ...SINCE_8_0_28.map(({ column }) => (isMysqlSince(version, 8_00_28) ? column : `0 AS ${column}`)),
        ];
        const sql = `SELECT schema_name, digest, LEFT(digest_text, ${whole('digest_text_limit')}) AS digest_text,
          ${columns.join(', ')} FROM performance_schema.${TABLE}
          WHERE schema_name NOT IN (${placeholders(excluded)})
            AND TIMESTAMPDIFF(SECOND, last_seen, NOW()) < ${whole('timelimit')}
          ORDER BY sum_timer_wait DESC LIMIT ${whole('limit')}`;
        return { sql, values: excluded };
      },
      absentOn: NO_SUCH_TABLE,
      labels: LABELS,
      values: [
        ...EVERYWHERE,
        ...SINCE_8_0_28,
        latency('sum_timer_wait', '_sum', PICOSECONDS),
        latency('count_star', '_count', {}),
      ],
      points: [
        {
          measurement: 'mysql_perf_schema',
          tags: LABELS,
          fields: EVERYWHERE.map(({ column, name, divideBy }) =>
            floatField(column, name.slice(PREFIX.length), { divideBy }),
          ),
        },
      ],
    },
  ],
};

const GRAND_SUMS = {
  ...SUMS,
  lock_time: 'Picoseconds waiting for locks.',
  no_good_index_used: 'Runs that found no good index.',
  select_full_join: 'Joins that scanned a table.',
  select_full_range_join: 'Joins that searched a range.',
  select_range: 'Range searches on the first table.',
  select_range_check: 'Joins that chose a key for each row.',
  select_scan: 'Scans of the first table.',
  sort_range: 'Sorts of a range.',
  sort_scan: 'Sorts of a whole table.',
};
const GRAND_TOTALS = [
  counter('count_star', 'sum_total', 'Statements run.'),
  counter('sum_timer_wait', 'sum_timer_wait', 'Seconds that they ran.', PICOSECONDS),
  ...Object.entries(GRAND_SUMS).map(([sum, help]) => counter(`sum_${sum}`, `sum_${sum}`, help)),
];

export const eventsStatementsSum: CollectorDefinition = {
  name: 'perf_schema.eventsstatementssum',
  description: 'Totals over all statement digests',
  ...COSTLY,
  grants: selectOnPerformanceSchema(TABLE),
  queries: [
    {
      statement: `SELECT ${GRAND_TOTALS.map(({ column }) => `SUM(${column}) AS ${column}`).join(', ')}
        FROM performance_schema.${TABLE}`,
      absentOn: NO_SUCH_TABLE,
      values: GRAND_TOTALS,
    },
  ],
};
