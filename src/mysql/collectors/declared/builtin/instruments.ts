import type { CollectorDefinition } from '../definition.ts';
import {
  COSTLY,
  floatField,
  NO_SUCH_TABLE,
  named,
  PICOSECONDS,
  selectOnPerformanceSchema,
  withoutPrefix,
} from './parts.ts';

const { counter, gauge } = named('mysql_perf_schema_');
const MEASUREMENT = 'mysql_perf_schema';
const TRANSFERS = ['read', 'write'];
const MODES = [...TRANSFERS, 'misc'];
const bytesOf = (mode: string): string => `sum_number_of_bytes_${mode}`;

export const eventsWaits: CollectorDefinition = {
  name: 'perf_schema.eventswaits',
  aliases: ['event_waits'],
  description: 'Waits by instrument',
  ...COSTLY,
  grants: selectOnPerformanceSchema('events_waits_summary_global_by_event_name'),
  queries: [
    {
      // Unsorted: MariaDB loses the rows of table waits when it sorts this table.
      statement: `SELECT event_name, count_star, sum_timer_wait
        FROM performance_schema.events_waits_summary_global_by_event_name`,
      absentOn: NO_SUCH_TABLE,
      labels: ['event_name'],
      values: [
        counter('count_star', 'events_waits_total', 'Waits.'),
        counter('sum_timer_wait', 'events_waits_seconds_total', 'Time spent in them.', PICOSECONDS),
      ],
      points: [
        {
          measurement: MEASUREMENT,
          tags: ['event_name'],
          fields: [
            floatField('count_star', 'events_waits_total'),
            floatField('sum_timer_wait', 'events_waits_seconds_total', PICOSECONDS),
          ],
        },
      ],
    },
  ],
};

export const fileEvents: CollectorDefinition = {
  name: 'perf_schema.file_events',
  aliases: ['file_events_stats'],
  description: 'File I/O by kind of file',
  isDefault: false,
  isCostly: false,
  grants: selectOnPerformanceSchema('file_summary_by_event_name'),
  queries: [
    {
      statement: 'SELECT * FROM performance_schema.file_summary_by_event_name',
      absentOn: NO_SUCH_TABLE,
      labels: ['event_name'],
      values: [
        ...MODES.flatMap((mode) => [
          counter(`count_${mode}`, 'file_events_total', 'Calls on files.', { fixed: { mode } }),
          counter(`sum_timer_${mode}`, 'file_events_seconds_total', 'Their time.', { fixed: { mode }, ...PICOSECONDS }),
        ]),
        ...TRANSFERS.map((mode) =>
          counter(bytesOf(mode), 'file_events_bytes_total', 'Bytes moved.', { fixed: { mode } }),
        ),
      ],
      points: MODES.map((mode) => ({
        measurement: MEASUREMENT,
        tags: ['event_name'],
        fixed: { mode },
        fields: [
          floatField(`count_${mode}`, 'file_events_total'),
          floatField(`sum_timer_${mode}`, 'file_events_seconds_total', PICOSECONDS),
          // The plural is Telegraf's.
          ...(TRANSFERS.includes(mode) ? [floatField(bytesOf(mode), 'file_events_bytes_totals')] : []),
        ],
      })),
    },
  ],
};

export const fileInstances: CollectorDefinition = {
  name: 'perf_schema.file_instances',
  description: 'File I/O by file, the busiest first',
  ...COSTLY,
  grants: selectOnPerformanceSchema('file_summary_by_instance'),
  options: {
    filter: { default: '.*', help: "Only paths that match this pattern, by the server's REGEXP." },
    remove_prefix: { default: '/var/lib/mysql/', help: 'What to take off the start of file_name.' },
  },
  queries: [
    {
      statement: ({ options }) => ({
        sql: `SELECT file_name, event_name, count_read, count_write, ${TRANSFERS.map(bytesOf).join(', ')}
          FROM performance_schema.file_summary_by_instance WHERE file_name REGEXP ?
          ORDER BY count_read + count_write DESC, file_name`,
        values: [String(options.filter) || '.*'],
      }),
      absentOn: NO_SUCH_TABLE,
      reshape: (rows, { options }) =>
        rows.map((row) => ({ ...row, file_name: withoutPrefix(row.file_name, options.remove_prefix) })),
      labels: ['file_name', 'event_name'],
      values: TRANSFERS.flatMap((mode) => [
        counter(`count_${mode}`, 'file_instances_total', 'Calls on the file.', { fixed: { mode } }),
        counter(bytesOf(mode), 'file_instances_bytes', 'Bytes moved.', { fixed: { mode } }),
      ]),
    },
  ],
};

export const memoryEvents: CollectorDefinition = {
  name: 'perf_schema.memory_events',
  description: 'Memory by instrument',
  ...COSTLY,
  grants: selectOnPerformanceSchema('memory_summary_global_by_event_name'),
  options: { remove_prefix: { default: 'memory/', help: 'What to take off the start of event_name.' } },
  queries: [
    {
      statement: `SELECT * FROM performance_schema.memory_summary_global_by_event_name WHERE count_alloc > 0
        ORDER BY current_number_of_bytes_used DESC`,
      absentOn: NO_SUCH_TABLE,
      reshape: (rows, { options }) =>
        rows.map((row) => ({ ...row, event_name: withoutPrefix(row.event_name, options.remove_prefix) })),
      labels: ['event_name'],
      values: [
        counter(bytesOf('alloc'), 'memory_events_alloc_bytes_total', 'Bytes ever taken.'),
        counter(bytesOf('free'), 'memory_events_free_bytes_total', 'Bytes ever given back.'),
        gauge('current_number_of_bytes_used', 'memory_events_used_bytes', 'Bytes held now.'),
      ],
    },
  ],
};
