import { type ForeignKeyError, parseForeignKeyError } from './foreign-key.ts';
import { type FileIo, type Log, parseFileIo, parseLog } from './io.ts';
import {
  type AdaptiveHash,
  type BufferPool,
  type InsertBuffer,
  parseAdaptiveHash,
  parseBufferPool,
  parseBufferPoolInstances,
  parseInsertBuffer,
} from './memory.ts';
import { parseRowOperations, type RowOperations } from './rows.ts';
import { type Figure, figure, leadingTime, words } from './scan.ts';
import { findReport, partOf, type WhichReport } from './sections.ts';
import { parseSemaphores, type Semaphores } from './semaphores.ts';
import {
  type Deadlock,
  parseDeadlock,
  parseHistoryListLength,
  parseTransactionList,
  type Transaction,
} from './transactions.ts';

/** SHOW ENGINE INNODB STATUS. A part that the report lacks is null. */
export interface InnodbReport {
  /** The server's local time, like every time in the report. */
  readonly time: string | null;
  /** The span that the per-second figures cover. */
  readonly averagedSeconds: Figure;
  readonly truncated: boolean;
  readonly historyListLength: Figure;
  readonly transactionCounter: string | null;
  readonly transactions: readonly Transaction[] | null;
  readonly deadlock: Deadlock | null;
  readonly foreignKeyError: ForeignKeyError | null;
  readonly semaphores: Semaphores | null;
  readonly fileIo: FileIo | null;
  readonly log: Log | null;
  readonly bufferPool: BufferPool | null;
  readonly bufferPoolInstances: readonly BufferPool[] | null;
  readonly insertBuffer: InsertBuffer | null;
  readonly adaptiveHash: AdaptiveHash | null;
  readonly rowOperations: RowOperations | null;
}

/** Reads a report by its shape, whatever the version. Null when the text holds none. */
export function parseInnodbReport(text: string, which: WhichReport = 'latest'): InnodbReport | null {
  const report = findReport(text, which);
  if (!report) return null;
  const part = <T>(name: string, parse: (section: string) => T): T | null => partOf(report, name, parse);
  const insertBuffer = 'INSERT BUFFER AND ADAPTIVE HASH INDEX';
  return {
    time: leadingTime(report.header),
    averagedSeconds: figure(report.preamble, /from the last (\d+) seconds/),
    truncated: report.truncated,
    historyListLength: part('TRANSACTIONS', parseHistoryListLength),
    transactionCounter: part('TRANSACTIONS', (section) => words(section, /^Trx id counter (.*)/m)),
    transactions: part('TRANSACTIONS', parseTransactionList),
    deadlock: part('LATEST DETECTED DEADLOCK', parseDeadlock),
    foreignKeyError: part('LATEST FOREIGN KEY ERROR', parseForeignKeyError),
    semaphores: part('SEMAPHORES', parseSemaphores),
    fileIo: part('FILE I/O', parseFileIo),
    log: part('LOG', parseLog),
    bufferPool: part('BUFFER POOL AND MEMORY', parseBufferPool),
    bufferPoolInstances: part('INDIVIDUAL BUFFER POOL INFO', parseBufferPoolInstances),
    insertBuffer: part(insertBuffer, parseInsertBuffer) ?? part('INSERT BUFFER', parseInsertBuffer),
    adaptiveHash: part(insertBuffer, parseAdaptiveHash) ?? part('ADAPTIVE HASH INDEX', parseAdaptiveHash),
    rowOperations: part('ROW OPERATIONS', parseRowOperations),
  };
}
