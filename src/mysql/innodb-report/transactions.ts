import { type Figure, figure, leadingTime, named, words } from './scan.ts';

export interface Lock {
  readonly type: 'RECORD' | 'TABLE';
  readonly database: string | null;
  readonly table: string | null;
  readonly index: string | null;
  readonly spaceId: Figure;
  readonly pageNumber: Figure;
  readonly transactionId: string | null;
  readonly mode: string | null;
  /** Such as `rec but not gap` or `gap before rec insert intention`. */
  readonly scope: string | null;
  readonly waiting: boolean;
}

export interface Progress {
  /** `ACTIVE`, `not started` and so on. */
  readonly status: string;
  readonly activeSeconds: Figure;
  readonly isWaiting: boolean;
  readonly lockWaitSeconds: Figure;
}

export interface Transaction extends Progress {
  readonly id: string;
  readonly operation: string | null;
  readonly threadId: Figure;
  readonly host: string | null;
  readonly user: string | null;
  readonly threadState: string | null;
  readonly query: string | null;
  readonly tablesInUse: Figure;
  readonly tablesLocked: Figure;
  readonly lockStructs: Figure;
  readonly heapBytes: Figure;
  readonly rowLocks: Figure;
  readonly undoEntries: Figure;
  readonly locks: readonly Lock[];
}

/** Lines that InnoDB prints after a transaction's query, and that therefore end it. */
const AFTER_QUERY =
  /^(?:Trx read view|Trx #rec|------- TRX HAS|RECORD LOCKS |TABLE LOCK |\*\*\* |Foreign key constraint fails|\.\.\. truncated|TOO MANY LOCKS|\d{1,9} LOCKS PRINTED)/m;
const THREAD_LINE = /^(?:MySQL|MariaDB) thread id (\d+),(?: OS thread handle \w+,)? query id \d+ ?(.*)$/m;
const TRUNCATED = '... truncated...';
const LONGEST_LINE = 1000;

/** `db`.`table`, or the older `db/table` and db/table. */
export function splitTableName(name: string): { database: string | null; table: string | null } {
  const match =
    /^[`"](.{1,200}?)[`"]\.[`"](.{1,200}?)[`"]/.exec(name) ?? /^`?([^/`]{1,200})\/([^`:\s]{1,200})/.exec(name);
  return { database: match?.[1] ?? null, table: match?.[2] ?? null };
}

function parseLock(line: string): Lock {
  const modeText = words(line, / lock[_ ]mode (.*)/) ?? '';
  const [mode, ...rest] = modeText.replace(/ ?waiting$/, '').split(' ');
  return {
    type: line.startsWith('TABLE') ? 'TABLE' : 'RECORD',
    ...splitTableName(words(line, / table (.*)/) ?? ''),
    index: words(line, / index [`"]?(.{1,200}?)[`"]? of +table /),
    ...named(line, /space id (\d+) page no (\d+)/, 'spaceId', 'pageNumber'),
    transactionId: words(line, / trx id (\w+(?: \d+)?) lock/),
    mode: mode || null,
    scope: rest.join(' ').replace(/^locks /, '') || null,
    waiting: modeText.endsWith('waiting'),
  };
}

export function parseLocks(text: string): Lock[] {
  // A lock that is waited for is printed twice when the lock monitor is on.
  const lines = new Set(text.match(/^(?:RECORD LOCKS|TABLE LOCK) .*/gm));
  return [...lines].map((line) => parseLock(line.slice(0, LONGEST_LINE)));
}

/** After the query id come a host name, an address or both, the user, and the state; system threads have only a state. */
function parseClient(text: string): Pick<Transaction, 'host' | 'user' | 'threadState'> {
  const parts = text.trim().split(' ');
  const isAddress = (part: string | undefined): boolean =>
    /^(\d+\.\d+\.\d+\.\d+|[\da-f]*:[\da-f:.]+)$/i.test(part ?? '');
  const hostParts = isAddress(parts[1]) ? 2 : isAddress(parts[0]) || /^localhost$|\w\.\w/.test(parts[0] ?? '') ? 1 : 0;
  if (hostParts === 0) return { host: null, user: null, threadState: text.trim() || null };
  return {
    host: parts[0] ?? null,
    user: parts[hostParts] ?? null,
    threadState: parts.slice(hostParts + 1).join(' ') || null,
  };
}

function parseWait(text: string): Figure {
  const [, amount, unit] = /^------- TRX HAS BEEN WAITING (\d+) (SEC|us|ns)/m.exec(text) ?? [];
  return amount === undefined ? null : Number(amount) / (unit === 'SEC' ? 1 : unit === 'us' ? 1e6 : 1e9);
}

function firstLineOf(block: string): { id: string; state: string } {
  const end = block.indexOf('\n');
  const line = block.slice(0, end < 0 || end > LONGEST_LINE ? LONGEST_LINE : end);
  const comma = line.indexOf(', ');
  if (comma < 0) return { id: line, state: '' };
  const clauses = line.slice(comma).replace(/, process no(?:(?!, ).)*|, OS thread id \d+/gs, '');
  return { id: line.slice(0, comma), state: clauses.slice(2) };
}

/** The query is the client's text, which may imitate anything, so only what stands around it is InnoDB's. */
function aroundQuery(block: string): { thread: RegExpExecArray | null; head: string; query: string; rest: string } {
  const thread = THREAD_LINE.exec(block);
  const head = block.slice(0, Math.min(thread?.index ?? block.length, 2 * LONGEST_LINE));
  const tail = thread ? block.slice(thread.index + thread[0].length + 1) : block;
  const queryEnd = tail.search(AFTER_QUERY);
  return {
    thread,
    head,
    query: queryEnd < 0 ? tail : tail.slice(0, queryEnd),
    rest: queryEnd < 0 ? '' : tail.slice(queryEnd),
  };
}

const IDLE_START = /^[^,\n]{0,40}, not started\n0 lock struct/;
const IDLE: Progress = { status: 'not started', activeSeconds: null, isWaiting: false, lockWaitSeconds: null };

/** A busy server lists thousands, of which most are idle and few wait. */
export function parseProgress(block: string): Progress {
  if (IDLE_START.test(block)) return IDLE;
  const { state } = firstLineOf(block);
  const parts = block.includes(' WAIT') ? aroundQuery(block) : undefined;
  return {
    status: words(state, /^(ACTIVE(?: \(PREPARED\))?|not started|COMMITTED IN MEMORY|[^,]*)/) ?? '',
    activeSeconds: figure(state, /^ACTIVE(?: \(PREPARED\))? (\d+) sec/),
    isWaiting: !!parts?.head.includes('\nLOCK WAIT'),
    lockWaitSeconds: parts ? parseWait(parts.rest) : null,
  };
}

/** One transaction, from just after the word TRANSACTION. */
export function parseTransaction(block: string): Transaction {
  const { id, state } = firstLineOf(block);
  const { thread, head, query, rest } = aroundQuery(block);
  return {
    id: id.replace(/[()]/g, ''),
    ...parseProgress(block),
    operation: words(state, / sec ([^,]+)/),
    threadId: thread ? Number(thread[1]) : null,
    ...parseClient(thread?.[2]?.slice(0, LONGEST_LINE) ?? ''),
    query: (thread && query.trim()) || null,
    ...named(head, /tables in use (\d+), locked (\d+)/, 'tablesInUse', 'tablesLocked'),
    ...named(
      head,
      /\b(\d+) lock struct\(s\), heap size (\d+)(?:, (\d+) row lock)?/,
      'lockStructs',
      'heapBytes',
      'rowLocks',
    ),
    undoEntries: figure(head, /undo log entries (\d+)/),
    locks: parseLocks(rest),
  };
}

export function transactionBlocks(section: string): string[] {
  const blocks = section.split(/^---TRANSACTION /m).slice(1);
  // What follows a truncation mark is the end of some other transaction.
  return section.includes(TRUNCATED) ? blocks.map((block) => block.split(TRUNCATED, 1)[0] ?? '') : blocks;
}

export const parseTransactionList = (section: string): Transaction[] =>
  transactionBlocks(section).map(parseTransaction);
export const parseHistoryListLength = (section: string): Figure => figure(section, /^History list length (\d+)/m);

export interface DeadlockTransaction extends Transaction {
  readonly number: number;
  readonly isVictim: boolean;
}

export interface Deadlock {
  readonly time: string | null;
  /** The number of the transaction that was rolled back. */
  readonly victim: Figure;
  readonly transactions: readonly DeadlockTransaction[];
}

export function parseDeadlock(section: string): Deadlock {
  const victim = figure(section, /^\*\*\* WE ROLL BACK TRANSACTION \((\d+)\)/m);
  const blocks = section.split(/^\*\*\* (?:\(\d+\) )?TRANSACTION:\n{1,3}TRANSACTION /m).slice(1);
  const allLocks = parseLocks(section);
  const transactions = blocks.slice(0, 200).map((block, index) => {
    const transaction = parseTransaction(block);
    // MariaDB prints a held lock under the transaction that it obstructs, so the id decides whose it is.
    const locks = allLocks.filter((lock) => lock.transactionId === transaction.id);
    return {
      ...transaction,
      locks: locks.length > 0 ? locks : transaction.locks,
      number: index + 1,
      isVictim: index + 1 === victim,
    };
  });
  return { time: leadingTime(section), victim, transactions };
}
