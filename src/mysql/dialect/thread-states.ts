import { isSystemThread, type Thread } from './thread-list.ts';

/** The fixed set of `threads_<state>` fields in Telegraf's mysql_process_list, and what else each counts. */
const STATES: Record<string, readonly string[]> = {
  'altering table': [
    'creating index',
    'committing alter table to storage engine',
    'discard or import tablespace',
    'rename',
    'setup',
    'renaming result table',
    'preparing for alter table',
  ],
  'copying to tmp table': ['copying to group table', 'copy to tmp table'],
  deleting: ['deleting from main table', 'deleting from reference tables'],
  end: ['query end'],
  idle: ['user sleep'],
  updating: ['update', 'updating main table', 'updating reference tables'],
  'waiting for lock': ['system lock', 'user lock', 'table lock'],
};

const PLAIN_STATES = `after create, analyzing, checking permissions, checking table, cleaning up, closing tables,
  converting heap to myisam, creating sort index, creating table, creating tmp table, executing,
  execution of init_command, flushing tables, freeing items, fulltext initialization, init, killed,
  logging slow query, login, manage keys, opening tables, optimizing, other, preparing, reading from net,
  removing duplicates, removing tmp table, reopen tables, repair by sorting, repair done, repair with keycache,
  replication master, rolling back, searching rows for update, sending data, sorting for group, sorting for order,
  sorting index, sorting result, statistics, waiting for table flush, waiting for tables, waiting on cond,
  writing to net`.split(/,\s+/);

export const TELEGRAF_STATES: readonly string[] = [...Object.keys(STATES), ...PLAIN_STATES].sort();

const BY_STATE = new Map([
  ...TELEGRAF_STATES.map((state) => [state, state] as const),
  ...Object.entries(STATES).flatMap(([state, others]) => others.map((other) => [other, state] as const)),
]);

export function telegrafState(thread: Pick<Thread, 'user' | 'command' | 'state'>): string {
  const { command, state } = thread;
  const words = state.toLowerCase().replaceAll('_', ' ');
  const known = BY_STATE.get(words);
  if (known) return known;
  if (words.includes('waiting for') && words.includes('lock')) return 'waiting for lock';
  if (command === 'Sleep' && words === '') return 'idle';
  if (command === 'Query' && !isSystemThread(thread)) return 'executing';
  return command.startsWith('Binlog Dump') ? 'replication master' : 'other';
}
