import { float, integer } from '../../../encoding/influx-fields.ts';
import { counter, gauge, type Metric } from '../../../encoding/model.ts';
import { Layout, NamedValues } from '../../dialect/named-values.ts';
import { type InnodbReport, parseInnodbReport } from '../../innodb-report/report.ts';
import { sum } from '../../innodb-report/scan.ts';
import { type InnodbSummary, parseInnodbSummary } from '../../innodb-report/summary.ts';
import type { Progress } from '../../innodb-report/transactions.ts';
import type { Collector, ServerRead } from '../collector.ts';

type Value = number | string | null | undefined;
interface Definition {
  readonly field: string;
  readonly metric: Metric;
  readonly encode: typeof float;
  readonly of: (report: InnodbSummary) => Value;
}

const reportText: ServerRead<string> = {
  read: async ({ session }) => (await session.rows('SHOW ENGINE INNODB STATUS'))[0]?.status ?? '',
};

function required<T>(report: T | null): T {
  if (!report) throw new Error('the server gave no InnoDB report; InnoDB may be disabled');
  return report;
}

export const innodbReport: ServerRead<InnodbReport> = {
  read: async ({ read }) => required(parseInnodbReport(await read(reportText), 'only')),
};

const QUARTER_HOUR = 900;
const WIDEST_ZONE = 14 * 3600;

/** The report has local times without a zone, but its header shows how far that is from our clock. */
function epochSeconds({ time: header }: InnodbSummary, local: string | null | undefined): number | null {
  if (!local) return null;
  const asUtc = (time: string | null | undefined): number => Date.parse(`${time}Z`) / 1000;
  const offset = Math.round((asUtc(header) - Date.now() / 1000) / QUARTER_HOUR) * QUARTER_HOUR;
  const seconds = asUtc(local) - (Math.abs(offset) <= WIDEST_ZONE ? offset : 0);
  return Number.isNaN(seconds) ? null : seconds;
}

function longest(values: readonly (number | null)[] | undefined): Value {
  return values?.reduce<number>((most, value) => Math.max(most, value ?? 0), 0);
}

function count({ transactions }: InnodbSummary, test: (transaction: Progress) => boolean): Value {
  return transactions?.filter(test).length;
}

function define(field: string, help: string, of: Definition['of']): Definition {
  const metric = (field.endsWith('_total') ? counter : gauge)(`mysql_engine_innodb_${field}`, help);
  return { field, metric, of, encode: field.endsWith('_ratio') || field.endsWith('_wait_seconds') ? float : integer };
}

const DEFINITIONS: readonly Definition[] = [
  define('history_list_length', 'Undo logs that purge has not removed yet.', (r) => r.historyListLength),
  define('checkpoint_age_bytes', 'Redo written since the last checkpoint.', (r) => r.log?.checkpointAge),
  define('log_sequence_bytes_total', 'The log sequence number: all redo ever written.', (r) => r.log?.sequenceNumber),
  define('buffer_pool_pages', 'Size of the buffer pool in pages.', (r) => r.bufferPool?.pagesTotal),
  define('buffer_pool_free_pages', 'Free pages.', (r) => r.bufferPool?.pagesFree),
  define('buffer_pool_data_pages', 'Pages that hold data.', (r) => r.bufferPool?.pagesData),
  define('buffer_pool_dirty_pages', 'Modified pages.', (r) => r.bufferPool?.pagesDirty),
  define(
    'buffer_pool_hit_ratio',
    'Share of page requests served from memory, if there were any.',
    (r) => r.bufferPool?.hitRate,
  ),
  define('pending_reads', 'Page reads that are waiting.', (r) => r.bufferPool?.pendingReads),
  define('pending_writes', 'Page writes that are waiting.', ({ bufferPool: pool }) =>
    pool ? sum([pool.pendingLruWrites, pool.pendingFlushListWrites, pool.pendingSinglePageWrites]) : null,
  ),
  define('pending_aio_reads', 'Asynchronous reads that are waiting.', (r) => r.fileIo?.pendingAioReads),
  define('pending_aio_writes', 'Asynchronous writes that are waiting.', (r) => r.fileIo?.pendingAioWrites),
  define('pending_fsyncs', 'Flushes to disk that are waiting.', (r) => r.fileIo?.pendingFlushes),
  define('semaphore_waits', 'Threads waiting for a semaphore.', (r) => r.semaphoreWaits?.length),
  define('longest_semaphore_wait_seconds', 'The longest of those waits.', (r) =>
    longest(r.semaphoreWaits?.map(({ seconds }) => seconds)),
  ),
  define('transactions', 'Transactions that the report lists.', (r) => r.transactions?.length),
  define('active_transactions', 'Those that have started.', (r) =>
    count(r, ({ status }) => status.startsWith('ACTIVE')),
  ),
  define('longest_transaction_seconds', 'Age of the oldest transaction.', (r) =>
    longest(r.transactions?.map(({ activeSeconds }) => activeSeconds)),
  ),
  define('lock_waits', 'Transactions waiting for a lock.', (r) => count(r, ({ isWaiting }) => isWaiting)),
  define('longest_lock_wait_seconds', 'The longest of those waits.', (r) =>
    longest(r.transactions?.map(({ lockWaitSeconds }) => lockWaitSeconds)),
  ),
  define('last_deadlock_timestamp_seconds', 'When the latest deadlock happened.', (r) =>
    epochSeconds(r, r.deadlockTime),
  ),
  define('last_foreign_key_error_timestamp_seconds', 'When the latest foreign key error happened.', (r) =>
    epochSeconds(r, r.foreignKeyErrorTime),
  ),
  define('queries_inside_innodb', 'Queries inside InnoDB.', (r) => r.rowOperations?.queriesInside),
  define('queries_in_queue', 'Queries waiting to enter InnoDB.', (r) => r.rowOperations?.queriesQueued),
  define('read_views_open_inside_innodb', 'Open read views.', (r) => r.rowOperations?.readViews),
  define('report_truncated', '1 if the server cut the report short, so that counts are too low.', (r) =>
    Number(r.truncated),
  ),
];

const METRICS = DEFINITIONS.map(({ metric }) => metric);
const LAYOUT = new Layout(DEFINITIONS.map(({ field }) => field));

/** Numbers only: the report's query text goes no further. */
export const innodb: Collector<NamedValues> = {
  name: 'engine_innodb_status',
  aliases: ['innodb', 'innodb_status'],
  description: 'The figures in SHOW ENGINE INNODB STATUS',
  isDefault: true,
  batch: 'statistics',
  grants: () => ['PROCESS ON *.*'],
  metrics: METRICS,
  measurements: { mysql_innodb_status: 'Each metric above, without `mysql_engine_innodb_`.' },

  async read({ read }) {
    const report = required(parseInnodbSummary(await read(reportText)));
    return new NamedValues(
      LAYOUT,
      DEFINITIONS.map(({ of }) => of(report)?.toString()),
    );
  },

  samples(figures, sink) {
    sink.addAll(METRICS, figures.values);
  },

  points(figures, sink) {
    sink.add(
      'mysql_innodb_status',
      DEFINITIONS.map(({ field, encode }) => [field, encode(figures.get(field))]),
    );
  },
};
