import type { InnodbReport } from '../mysql/innodb-report/report.ts';
import type { Figure } from '../mysql/innodb-report/scan.ts';
import type { Transaction } from '../mysql/innodb-report/transactions.ts';

type Getter = (report: InnodbReport) => Figure | undefined;

/** Of a value that each transaction has, the highest counts. */
const highest =
  (of: (transaction: Transaction) => Figure): Getter =>
  ({ transactions }) =>
    transactions?.reduce((most, transaction) => Math.max(most, of(transaction) ?? 0), 0);

/** Only old Percona builds time each I/O thread's waits, and no supported server does. */
const notReported: Getter = () => null;

/** mk-loadavg's names for the figures of the InnoDB report. */
export const INNODB_VALUES: Readonly<Record<string, Getter>> = {
  Innodb_buffer_pool_pages_total: (r) => r.bufferPool?.pagesTotal,
  Innodb_buffer_pool_pages_free: (r) => r.bufferPool?.pagesFree,
  Innodb_buffer_pool_pages_data: (r) => r.bufferPool?.pagesData,
  Innodb_buffer_pool_pages_dirty: (r) => r.bufferPool?.pagesDirty,
  Innodb_buffer_pool_pending_data_writes: (r) => r.bufferPool?.pendingLruWrites,
  Innodb_buffer_pool_pending_dirty_writes: (r) => r.bufferPool?.pendingFlushListWrites,
  Innodb_buffer_pool_pending_single_writes: (r) => r.bufferPool?.pendingSinglePageWrites,
  Innodb_buffer_pool_pending_reads: (r) => r.bufferPool?.pendingReads,
  Innodb_buffer_pool_pending_fsyncs: (r) => r.fileIo?.pendingBufferPoolFlushes ?? r.fileIo?.pendingFlushes,
  Innodb_common_memory_allocated: (r) => r.bufferPool?.memoryBytes,
  Innodb_data_pending_fsyncs: (r) => r.fileIo?.pendingFlushes,
  // InnoDB prints the line only while some are pending.
  Innodb_data_pending_preads: (r) => r.fileIo && (r.fileIo.pendingReads ?? 0),
  Innodb_data_pending_pwrites: (r) => r.fileIo && (r.fileIo.pendingWrites ?? 0),
  Innodb_insert_buffer_pending_reads: (r) => r.fileIo?.pendingIbufReads,
  Innodb_history_list_length: (r) => r.historyListLength,
  Innodb_checkpoint_age: (r) => r.log?.checkpointAge,
  active_secs: highest((t) => t.activeSeconds),
  lock_wait_time: highest((t) => t.lockWaitSeconds),
  mysql_tables_locked: highest((t) => t.tablesLocked),
  mysql_tables_used: highest((t) => t.tablesInUse),
  row_locks: highest((t) => t.rowLocks),
  undo_log_entries: highest((t) => t.undoEntries),
  io_avg_wait: notReported,
  io_wait: notReported,
  max_io_wait: notReported,
};
