import { leadingTime, words } from './scan.ts';
import { parseTransaction, splitTableName, type Transaction } from './transactions.ts';

export interface ForeignKeyError {
  readonly time: string | null;
  readonly childDatabase: string | null;
  readonly childTable: string | null;
  readonly childColumns: string | null;
  readonly parentDatabase: string | null;
  readonly parentTable: string | null;
  readonly parentColumns: string | null;
  readonly constraint: string | null;
  /** InnoDB's own explanation, without the record dumps. */
  readonly reason: string;
  /** Null when the error came from a table definition and not from a row. */
  readonly transaction: Transaction | null;
}

const LONGEST_EXPLANATION = 8000;
const unquoted = (text: string | null): string | null => text?.replace(/[`"]/g, '') ?? null;

export function parseForeignKeyError(section: string): ForeignKeyError {
  const transactionAt = section.search(/^TRANSACTION /m);
  const failureAt = section.lastIndexOf('\nForeign key constraint fails');
  const explanation = section.slice(failureAt + 1, failureAt + 1 + LONGEST_EXPLANATION);
  const child = splitTableName(words(explanation, /(?:fails for|constraint of) table (.*)/) ?? '');
  const referenced = words(explanation, /REFERENCES ([^(\n]{1,400})\(/) ?? '';
  const parent = splitTableName(referenced);
  return {
    time: leadingTime(section),
    childDatabase: child.database,
    childTable: child.table,
    childColumns: unquoted(words(explanation, /FOREIGN KEY \(([^)]{1,1000})\)/)),
    parentDatabase: parent.database ?? (referenced ? child.database : null),
    parentTable: parent.table ?? (unquoted(referenced) || null),
    parentColumns: unquoted(words(explanation, /REFERENCES [^(\n]{1,400}\(([^)]{1,1000})\)/)),
    constraint: unquoted(words(explanation, /CONSTRAINT (.{1,200}?) FOREIGN KEY/)),
    reason: explanation
      .replace(/^[\d-]{6,10} {1,2}[\d:]{7,8} (?:(?:0x)?[\da-f]{6,} )?/, '')
      .split('\n')
      .filter((line) => !/^(?: \d+: |DATA TUPLE|PHYSICAL RECORD|,?$)/.test(line))
      .map((line) => line.trim())
      .join(' '),
    transaction: transactionAt < 0 ? null : parseTransaction(section.slice(transactionAt + 'TRANSACTION '.length)),
  };
}
