import type { Labels } from '../../../../encoding/model.ts';
import type { CollectorDefinition, LabelColumn, PointDefinition, ResultRow, ValueColumn } from '../definition.ts';
import { COSTLY, floatField, NO_SUCH_TABLE, named, PICOSECONDS, selectOnPerformanceSchema } from './parts.ts';

const { counter } = named('mysql_perf_schema_');
const MEASUREMENT = 'mysql_perf_schema';
const SCHEMA = { name: 'schema', column: 'object_schema' };
const TABLE_LABELS: readonly LabelColumn[] = [SCHEMA, { name: 'name', column: 'object_name' }];
const INDEX_LABELS: readonly LabelColumn[] = [...TABLE_LABELS, { name: 'index', column: 'index_name', ifNull: 'NONE' }];
const ROW_OPERATIONS = ['fetch', 'insert', 'update', 'delete'];

/** The count and the time of one operation. */
function waits(stem: string, what: string, column: string, fixed: Labels, more = {}): ValueColumn[] {
  return [
    counter(`count_${column}`, `${stem}_total`, `${what}.`, { fixed, ...more }),
    counter(`sum_timer_${column}`, `${stem}_seconds_total`, `${what}: their time.`, { fixed, ...PICOSECONDS, ...more }),
  ];
}

function rowPoint(stem: string, tags: readonly LabelColumn[]): PointDefinition {
  const fields = ROW_OPERATIONS.flatMap((operation) => [
    floatField(`count_${operation}`, `${stem}_total_${operation}`),
    floatField(`sum_timer_${operation}`, `${stem}_seconds_total_${operation}`, PICOSECONDS),
  ]);
  return { measurement: MEASUREMENT, tags, fields };
}

function fromTable(
  table: string,
  keys: string,
  values: readonly ValueColumn[],
  rest: Pick<CollectorDefinition['queries'][number], 'labels' | 'points'>,
): Pick<CollectorDefinition, 'grants' | 'queries' | keyof typeof COSTLY> {
  const statement = `SELECT ${keys}, ${values.map(({ column }) => column).join(', ')} FROM performance_schema.${table}
    WHERE object_schema NOT IN ('mysql', 'performance_schema') ORDER BY sum_timer_wait DESC, ${keys}`;
  return {
    ...COSTLY,
    grants: selectOnPerformanceSchema(table),
    queries: [{ statement, absentOn: NO_SUCH_TABLE, values, ...rest }],
  };
}

export const tableIoWaits: CollectorDefinition = {
  name: 'perf_schema.tableiowaits',
  aliases: ['table_io_waits'],
  description: 'Row operations by table, the busiest first',
  ...fromTable(
    'table_io_waits_summary_by_table',
    'object_schema, object_name',
    ROW_OPERATIONS.flatMap((operation) => waits('table_io_waits', 'Row operations', operation, { operation })),
    { labels: TABLE_LABELS, points: [rowPoint('table_io_waits', TABLE_LABELS)] },
  ),
};

/** The server counts inserts under no index. */
const ONLY_WITHOUT_INDEX = { when: (row: ResultRow): boolean => row.index_name === null };

export const indexIoWaits: CollectorDefinition = {
  name: 'perf_schema.indexiowaits',
  aliases: ['index_io_waits'],
  description: 'Row operations by index, the busiest first',
  ...fromTable(
    'table_io_waits_summary_by_index_usage',
    'object_schema, object_name, index_name',
    ROW_OPERATIONS.flatMap((operation) =>
      waits(
        'index_io_waits',
        'Row operations through an index, or through NONE',
        operation,
        { operation },
        operation === 'insert' ? ONLY_WITHOUT_INDEX : {},
      ),
    ),
    { labels: INDEX_LABELS, points: [rowPoint('index_io_waits', INDEX_LABELS)] },
  ),
};

const LOCKS = [
  {
    stem: 'sql_lock_waits',
    what: 'Table locks taken by the SQL layer',
    suffix: '',
    operations: [
      ...['normal', 'with_shared_locks', 'high_priority', 'no_insert'].map((kind) => `read_${kind}`),
      ...['normal', 'allow_write', 'concurrent_insert', 'low_priority'].map((kind) => `write_${kind}`),
    ],
  },
  {
    stem: 'external_lock_waits',
    what: 'Table locks taken in the engine',
    suffix: '_external',
    operations: ['read', 'write'],
  },
];

const LOCK_POINTS = LOCKS.flatMap(({ stem, suffix, operations }) =>
  [
    { total: 'total', column: 'count', unit: {} },
    { total: 'seconds_total', column: 'sum_timer', unit: PICOSECONDS },
  ].map(({ total, column, unit }) => ({
    measurement: MEASUREMENT,
    tags: [SCHEMA, { name: 'table', column: 'object_name' }],
    fixed: { perf_query: `${stem}_${total}` },
    fields: operations.map((operation) => floatField(`${column}_${operation}${suffix}`, operation, unit)),
  })),
);

export const tableLocks: CollectorDefinition = {
  name: 'perf_schema.tablelocks',
  aliases: ['table_lock_waits'],
  description: 'Table locks by table, the busiest first',
  ...fromTable(
    'table_lock_waits_summary_by_table',
    'object_schema, object_name',
    LOCKS.flatMap(({ stem, what, suffix, operations }) =>
      operations.flatMap((operation) => waits(stem, what, operation + suffix, { operation })),
    ),
    { labels: TABLE_LABELS, points: LOCK_POINTS },
  ),
};
