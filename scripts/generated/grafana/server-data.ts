// Panels of the server dashboard that rest on optional collectors.
import { type Column, graph, type Panel, table } from './panels.ts';
import { overTime } from './queries.ts';
import { SERVER } from './scope.ts';

const SHOWN = 10;

interface Ranking {
  readonly title: string;
  readonly description: string;
  readonly collector: string;
  /** Column titles by label or tag. */
  readonly keys: Readonly<Record<string, string>>;
  readonly value: Pick<Column, 'title' | 'unit'>;
  /** Each takes the list of keys, and gives one figure for each row. InfluxQL names it `v`. */
  prometheus(keys: string): string;
  influxdb(keys: string): string;
}

function ranking({ title, description, collector, keys, value, prometheus, influxdb }: Ranking): Panel {
  const names = Object.keys(keys);
  const tags = names.map((name) => `"${name}"`).join(', ');
  return table({
    title,
    description: `${description} Needs --collect.${collector}.`,
    width: 12,
    height: 10,
    queries: [
      {
        legend: '',
        prometheus: `sort_desc(topk(${SHOWN}, ${prometheus(names.join(', '))}))`,
        influxdb: `SELECT top("v", ${tags}, ${SHOWN}) AS "Value" FROM (${influxdb(tags)})`,
      },
    ],
    columns: [...Object.entries(keys).map(([field, title]) => ({ title, field })), { ...value, field: 'Value' }],
    sortedBy: value.title,
  });
}

/** Grouped by host too, since two hosts may know different servers by one name. */
const within = (period: string, select: string, measurement: string, tags: string): string =>
  `SELECT ${select} FROM "${measurement}" WHERE ${SERVER.influxdb} AND time > now() - ${period} GROUP BY "host", ${tags}`;

const TABLE = { schema: 'Database', table: 'Table' };
const SIZE = `mysql_info_schema_table_size{${SERVER.prometheus}, component!="data_free"}`;
const sumOfComponents = (figure: string, keys: string): string =>
  `sum by (${keys}) (max by (${keys}, component) (${figure}))`;

export const DATA_PANELS: readonly Panel[] = [
  ranking({
    title: 'Largest tables',
    description: 'Data and indexes, as the engine estimates them.',
    collector: 'info_schema.tables',
    keys: TABLE,
    value: { title: 'Size', unit: 'bytes' },
    prometheus: (keys) => sumOfComponents(SIZE, keys),
    influxdb: (tags) => within('5m', 'last("total_length") AS "v"', 'mysql_table_schema', tags),
  }),
  ranking({
    title: 'Fastest-growing tables',
    description: 'Change in data and indexes over the last day.',
    collector: 'info_schema.tables',
    keys: TABLE,
    value: { title: 'Growth', unit: 'bytes' },
    prometheus: (keys) => sumOfComponents(`delta(${SIZE}[1d])`, keys),
    influxdb: (tags) => within('1d', 'last("total_length") - first("total_length") AS "v"', 'mysql_table_schema', tags),
  }),
  ranking({
    title: 'Fullest auto-increment columns',
    description: 'Past 100%, every insert that needs a new value fails.',
    collector: 'auto_increment.columns',
    keys: { ...TABLE, column: 'Column' },
    value: { title: 'Used', unit: 'percentunit' },
    prometheus: (keys) => `max by (${keys}) (mysql_info_schema_auto_increment_used_ratio{${SERVER.prometheus}})`,
    influxdb: (tags) => within('5m', 'last("auto_increment_used_ratio") AS "v"', 'mysql_table_schema', tags),
  }),
  ranking({
    title: 'Top statements',
    description: 'The digests that ran for the longest in the last hour, all runs together.',
    collector: 'perf_schema.eventsstatements',
    keys: { schema: 'Database', digest_text: 'Statement' },
    value: { title: 'Time', unit: 's' },
    prometheus: (keys) =>
      `sum by (${keys}) (max by (${keys}, digest) (increase(mysql_perf_schema_events_statements_seconds_total{${SERVER.prometheus}}[1h])))`,
    influxdb(tags) {
      const step = 'non_negative_difference("events_statements_seconds_total") AS "step"';
      const steps = within('1h', step, 'mysql_perf_schema', `${tags}, "digest"`);
      return `SELECT sum("step") AS "v" FROM (${steps}) GROUP BY "host", ${tags}`;
    },
  }),
  graph({
    title: 'Applier lag',
    description:
      'Age of the oldest transaction being applied, less any deliberate delay. A stopped applier leaves a gap. Needs MySQL 8.0 and --collect.perf_schema.replication_applier_status_by_worker.',
    unit: 's',
    width: 24,
    queries: [
      {
        legend: 'lag',
        prometheus: `max(mysql_perf_schema_applier_lag_seconds{${SERVER.prometheus}})`,
        influxdb: overTime('max("lag_seconds")', 'mysql_applier', SERVER.influxdb),
      },
    ],
  }),
];
