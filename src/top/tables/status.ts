import type { Cell, Row } from '../api.ts';
import { compileSet, toCell } from '../expression.ts';
import { PARTS, type Sample } from '../parts.ts';
import { PERCENT, SERVER_COLUMN, type Table, type TableInput, tableOf } from './table.ts';

export const STATUS_STYLES = ['list', 'vmstat', 'graph'] as const;
export type StatusStyle = (typeof STATUS_STYLES)[number];

export const VARIABLE_SETS: Readonly<Record<string, string>> = {
  general:
    'Questions, Questions/Uptime as QPS, Com_select as Select, Com_insert as Insert, Com_update as Update, Threads_running as Running',
  connections: 'Connections, Aborted_connects, Aborted_clients, Threads_connected, max_connections',
  innodb:
    'Innodb_buffer_pool_reads as Disk_reads, Innodb_data_writes as Writes, Innodb_row_lock_waits as Lock_waits, history_list_length as History',
  tables: 'Opened_tables, Created_tmp_tables, Created_tmp_disk_tables, Table_locks_waited, Select_scan',
};

/** Levels, whose growth says less than they do. */
const GAUGES =
  /^(threads_(?!created)|open_|max_used|qcache_(free|queries|total)|innodb_buffer_pool_(pages_(?!flushed)|bytes)|memory_used|prepared_stmt_count|key_blocks_|(slave|replica)_open_temp|innodb_(page_size|num_open_files|history_list|checkpoint_|row_lock_time_(avg|max))|rpl_.*_(status|clients)$)|_current_waits$|_pending_/;
const SAMPLES_SHOWN: Record<StatusStyle, number> = { list: 5, vmstat: 60, graph: 60 };
const BAR_WIDTH = 6;

/** Status values; with an earlier sample, each counter's growth since then, and Uptime as the time between. */
export function statusValues(sample: Sample, earlier?: Sample): Row | undefined {
  const [status, before] = [sample.get(PARTS.status), earlier?.get(PARTS.status)];
  if (!status) return undefined;
  const values: Record<string, Cell> = Object.fromEntries([...status].map(([name, text]) => [name, toCell(text)]));
  if (!earlier || !before || Number(before.get('uptime')) > Number(values.uptime)) return values;
  for (const [name, value] of Object.entries(values)) {
    if (typeof value !== 'number' || GAUGES.test(name)) continue;
    // FLUSH STATUS resets some counters, and their growth is then not known.
    const growth = value - Number(before.get(name) ?? 0);
    values[name] = growth >= 0 ? growth : null;
  }
  return { ...values, uptime: (sample.at - earlier.at) / 1000 };
}

export function commandTable(prefix: string): Table {
  const list = ({
    now,
    history,
  }: TableInput): { name: string; value: number; growth: number | null; total: number; totalGrowth: number }[] => {
    const growths = history.at(-2)?.get(PARTS.status) && statusValues(now, history.at(-2));
    const items = Object.entries(statusValues(now) ?? {}).flatMap(([name, value]) =>
      name.startsWith(prefix.toLowerCase()) && typeof value === 'number'
        ? [{ name, value, growth: typeof growths?.[name] === 'number' ? growths[name] : null }]
        : [],
    );
    const totals = {
      total: items.reduce((sum, { value }) => sum + value, 0),
      totalGrowth: items.reduce((sum, { growth }) => sum + (growth ?? 0), 0),
    };
    return items.map((item) => ({ ...item, ...totals }));
  };
  return tableOf(
    {
      id: 'cmd_summary',
      title: `Status values that start with ${prefix}`,
      needs: [PARTS.status],
      sort: '-value',
      groupBy: 'name',
      filters: { i: 'value > 0' },
    },
    list,
    [
      ['name', 'Name', (c) => c.name],
      ['value', 'Value', (c) => c.value],
      ['pct', 'Share', (c) => c.value / (c.total || 1), PERCENT],
      ['last_value', 'Last', (c) => c.growth],
      ['last_pct', 'Its share', (c) => (c.growth === null ? null : c.growth / (c.totalGrowth || 1)), PERCENT],
    ],
  );
}

const everything = new WeakMap<Sample, Map<boolean, Row>>();

/** All that a variable set can name. Each sample is on view for many refreshes, and is worked out once. */
function namedValues(sample: Sample, earlier: Sample | undefined): Row {
  const known = everything.get(sample) ?? new Map<boolean, Row>();
  const cached = known.get(!earlier);
  if (cached) return cached;
  const others = [...(sample.get(PARTS.variables)?.all() ?? []), ...(sample.get(PARTS.innodbFigures) ?? [])];
  const values = {
    ...Object.fromEntries(others.map(([name, text]) => [name, toCell(text)])),
    ...statusValues(sample, earlier),
  };
  everything.set(sample, known.set(!earlier, values));
  return values;
}

export function variableSetTable(name: string, set: string, style: StatusStyle): Table {
  const items = compileSet(set).map((item) => ({ ...item, id: item.title.toLowerCase().replace(/\W+/g, '_') }));
  const rows = ({ history, isIncremental }: TableInput): Row[] => {
    const usable = history.filter((sample) => sample.get(PARTS.status));
    const first = Math.max(isIncremental ? 1 : 0, usable.length - SAMPLES_SHOWN[style]);
    const numbers = usable.slice(first).map((sample, index): Row => {
      const values = namedValues(sample, isIncremental ? usable[first + index - 1] : undefined);
      return {
        at: new Date(sample.at).toTimeString().slice(0, 8),
        at_ms: sample.at,
        ...Object.fromEntries(items.map(({ id, expression }) => [id, expression(values)])),
      };
    });
    const bar = (row: Row, id: string): string => {
      const most = Math.max(...numbers.map((other) => Number(other[id]) || 0));
      return '█'
        .repeat(most > 0 ? Math.max(0, Math.round((BAR_WIDTH * (Number(row[id]) || 0)) / most)) : 0)
        .padEnd(BAR_WIDTH, '·');
    };
    const shown =
      style === 'graph'
        ? numbers.map((row) => ({ ...row, ...Object.fromEntries(items.map(({ id }) => [id, bar(row, id)])) }))
        : numbers;
    return shown.reverse();
  };
  return {
    id: `var_status:${name}`,
    title: `Variable set ${name}, newest first`,
    needs: [PARTS.status, PARTS.variables, PARTS.innodbFigures],
    columns: [SERVER_COLUMN, { id: 'at', title: 'Time' }, ...items.map(({ id, title }) => ({ id, title }))],
    rows,
    sort: '-at',
    sortKeys: { at: 'at_ms' },
    isPivoted: style === 'list',
  };
}
