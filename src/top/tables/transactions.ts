import { isMysqlSince } from '../../mysql/dialect/version.ts';
import type { Lock, Transaction } from '../../mysql/innodb-report/transactions.ts';
import { PARTS } from '../parts.ts';
import { type Field, HIDDEN, innodbTable, PERCENT, type Table, TIME, tableOf } from './table.ts';

type HeldLock = Lock & { readonly owner: Transaction };

const locksOf = (transactions: readonly Transaction[] | null | undefined): HeldLock[] | undefined =>
  transactions?.flatMap((owner) => owner.locks.map((lock) => ({ ...lock, owner })));

const LOCK_FIELDS: readonly Field<HeldLock>[] = [
  ['mysql_thread_id', 'ID', (l) => l.owner.threadId],
  ['waiting', 'Waiting', (l) => l.waiting],
  ['lock_type', 'Type', (l) => l.type],
  ['lock_mode', 'Mode', (l) => l.mode],
  ['db', 'DB', (l) => l.database],
  ['tbl', 'Table', (l) => l.table],
  ['index', 'Index', (l) => l.index],
  ['special', 'Scope', (l) => l.scope],
];
const CLIENT_FIELDS: readonly Field<Transaction>[] = [
  ['user', 'User', (t) => t.user],
  ['hostname', 'Host', (t) => t.host],
];
const WORK_FIELDS: readonly Field<Transaction>[] = [
  ['time', 'Time', (t) => t.activeSeconds, TIME],
  ['undo_log_entries', 'Undo', (t) => t.undoEntries],
  ['row_locks', 'Row locks', (t) => t.rowLocks, HIDDEN],
  ['lock_structs', 'Locks', (t) => t.lockStructs, HIDDEN],
  ['txn_id', 'Transaction', (t) => t.id, HIDDEN],
  ['query_text', 'Query', (t) => t.query],
];
const hide = <T>(ids: readonly string[], fields: readonly Field<T>[]): Field<T>[] =>
  fields.map(([id, title, get, traits]) => [id, title, get, ids.includes(id) ? { ...traits, ...HIDDEN } : traits]);
const WAITERS_IN_RED = [{ when: 'waiting', colour: 'red' }] as const;

export const TRANSACTION_TABLES: readonly Table[] = [
  innodbTable({ id: 't_header', title: 'InnoDB', isHeader: true }, (r) => [r], [
    ['history_list_len', 'History', (r) => r.historyListLength],
    ['dirty_bufs', 'Dirty', ({ bufferPool: p }) => p?.pagesTotal && (p.pagesDirty ?? 0) / p.pagesTotal, PERCENT],
    ['used_bufs', 'Used', ({ bufferPool: p }) => p?.pagesTotal && (p.pagesData ?? 0) / p.pagesTotal, PERCENT],
    ['num_txns', 'Active', (r) => r.transactions?.filter(({ activeSeconds }) => activeSeconds !== null).length],
    [
      'max_txn_time',
      'Oldest',
      (r) => r.transactions?.reduce((most, t) => Math.max(most, t.activeSeconds ?? 0), 0),
      TIME,
    ],
    ['report', 'Report', (r) => (r.truncated ? 'truncated' : 'whole')],
  ]),
  tableOf<Transaction & { isOurs: boolean }>(
    {
      id: 'innodb_transactions',
      title: 'Transactions',
      needs: [PARTS.innodb, PARTS.ownThread],
      sort: '-time',
      groupBy: 'cxn txn_status',
      filters: { i: 'txn_status != "not started"', a: '!is_ours' },
      colours: [...WAITERS_IN_RED, { when: 'time > 60', colour: 'yellow' }],
      threadColumn: 'mysql_thread_id',
      queryColumn: 'query_text',
    },
    ({ now }) =>
      now
        .get(PARTS.innodb)
        ?.transactions?.map((each) => ({ ...each, isOurs: each.threadId === now.get(PARTS.ownThread) })),
    [
      ['mysql_thread_id', 'ID', (t) => t.threadId],
      ...CLIENT_FIELDS,
      ['txn_status', 'Status', (t) => (t.isWaiting ? 'LOCK WAIT' : t.status)],
      ['waiting', 'Waiting', (t) => t.isWaiting, HIDDEN],
      ['is_ours', 'Ours', (t) => t.isOurs, HIDDEN],
      ...WORK_FIELDS,
    ],
  ),
];

export const LOCK_TABLES: readonly Table[] = [
  tableOf(
    {
      id: 'lock_waits',
      title: 'Who blocks whom',
      needs: [PARTS.lockWaits, PARTS.metadataLockWaits],
      notice: ({ now }) => now.get(PARTS.metadataLockWaits)?.gap,
      sort: '-blocking_age -waiting_age',
      groupBy: 'cxn blocking_thread',
      threadColumn: 'blocking_thread',
      queryColumn: 'blocking_query',
    },
    ({ now }) => [...(now.get(PARTS.lockWaits) ?? []), ...(now.get(PARTS.metadataLockWaits)?.waits ?? [])],
    [
      ['blocking_thread', 'Blocker', (w) => w.blocker?.thread],
      ['blocking_age', 'Age', (w) => w.blocker?.seconds, TIME],
      ['blocking_query', 'Its query', ({ blocker }) => (blocker ? (blocker.query ?? '(idle)') : '(not recorded)')],
      ['waiting_thread', 'Waiter', (w) => w.waiter.thread],
      ['waiting_age', 'Wait', (w) => w.waiter.seconds, TIME],
      ['waiting_query', 'Waiting query', (w) => w.waiter.query],
      ['waits_for', 'Lock', (w) => (w.isUncertain ? `${w.lock}, possibly` : w.lock)],
    ],
  ),
  innodbTable(
    { id: 'innodb_locks', title: 'Locks', colours: WAITERS_IN_RED, threadColumn: 'mysql_thread_id' },
    (r) => locksOf(r.transactions),
    LOCK_FIELDS,
  ),
];

export const DEADLOCK_TABLES: readonly Table[] = [
  innodbTable(
    { id: 'deadlock_transactions', title: 'Latest deadlock', colours: [{ when: 'victim == "Yes"', colour: 'red' }] },
    ({ deadlock }) => deadlock?.transactions.map((each) => ({ ...each, at: deadlock.time })),
    [
      ['mysql_thread_id', 'ID', (t) => t.threadId],
      ['timestring', 'When', (t) => t.at],
      // The date takes the room of these, so that the query still shows in 80 columns.
      ...hide(['hostname'], CLIENT_FIELDS),
      ['victim', 'Victim', (t) => (t.isVictim ? 'Yes' : 'No')],
      ...hide(['undo_log_entries', 'time'], WORK_FIELDS),
    ],
  ),
  innodbTable(
    { id: 'deadlock_locks', title: 'Its locks', colours: WAITERS_IN_RED },
    (r) => locksOf(r.deadlock?.transactions),
    LOCK_FIELDS,
  ),
];

export const FOREIGN_KEY_TABLE: Table = tableOf(
  {
    id: 'fk_error',
    title: 'Latest foreign key error',
    needs: [PARTS.innodb, PARTS.version],
    isPivoted: true,
    emptyText: 'the report has no such section',
    notice({ now }) {
      const version = now.get(PARTS.version);
      return version && isMysqlSince(version, 9_06_00) && now.get(PARTS.innodb)?.foreignKeyError === null
        ? 'the report has no foreign key section, even after an error: this version checks foreign keys outside InnoDB.'
        : undefined;
    },
  },
  ({ now }) => [now.get(PARTS.innodb)?.foreignKeyError],
  [
    ['timestring', 'When', (e) => e.time],
    ['fk_name', 'Constraint', (e) => e.constraint],
    ['child_db', 'Child DB', (e) => e.childDatabase],
    ['child_table', 'Child table', (e) => e.childTable],
    ['child_col', 'Child columns', (e) => e.childColumns],
    ['parent_db', 'Parent DB', (e) => e.parentDatabase],
    ['parent_table', 'Parent table', (e) => e.parentTable],
    ['parent_col', 'Parent columns', (e) => e.parentColumns],
    ['user', 'User', (e) => e.transaction?.user],
    ['query_text', 'Query', (e) => e.transaction?.query],
    ['reason', 'Reason', (e) => e.reason],
  ],
);
