import { type LogPosition, type PendingIo, parseLogPosition, parsePendingIo } from './io.ts';
import { type PoolPages, parsePoolPages } from './memory.ts';
import { parseRowActivity, type RowActivity } from './rows.ts';
import { type Figure, leadingTime } from './scan.ts';
import { findReport, partOf } from './sections.ts';
import { parseSemaphoreWaits, type SemaphoreWait } from './semaphores.ts';
import { type Progress, parseHistoryListLength, parseProgress, transactionBlocks } from './transactions.ts';

/** The part of a report that becomes metrics. Most of the time for a whole one goes into queries, locks and rates. */
export interface InnodbSummary {
  readonly time: string | null;
  readonly truncated: boolean;
  readonly historyListLength: Figure;
  readonly transactions: readonly Progress[] | null;
  readonly deadlockTime: string | null;
  readonly foreignKeyErrorTime: string | null;
  readonly semaphoreWaits: readonly SemaphoreWait[] | null;
  readonly fileIo: PendingIo | null;
  readonly log: LogPosition | null;
  readonly bufferPool: PoolPages | null;
  readonly rowOperations: RowActivity | null;
}

const parseAllProgress = (section: string): Progress[] => transactionBlocks(section).map(parseProgress);

/** From a server's answer. Null when that holds no report. */
export function parseInnodbSummary(text: string): InnodbSummary | null {
  const report = findReport(text, 'only');
  if (!report) return null;
  return {
    time: leadingTime(report.header),
    truncated: report.truncated,
    historyListLength: partOf(report, 'TRANSACTIONS', parseHistoryListLength),
    transactions: partOf(report, 'TRANSACTIONS', parseAllProgress),
    deadlockTime: partOf(report, 'LATEST DETECTED DEADLOCK', leadingTime),
    foreignKeyErrorTime: partOf(report, 'LATEST FOREIGN KEY ERROR', leadingTime),
    semaphoreWaits: partOf(report, 'SEMAPHORES', parseSemaphoreWaits),
    fileIo: partOf(report, 'FILE I/O', parsePendingIo),
    log: partOf(report, 'LOG', parseLogPosition),
    bufferPool: partOf(report, 'BUFFER POOL AND MEMORY', parsePoolPages),
    rowOperations: partOf(report, 'ROW OPERATIONS', parseRowActivity),
  };
}
