import type { Cell, Table } from './rows.ts';

export interface Thread {
  readonly id: number;
  readonly user: string;
  /** Without the client's port. */
  readonly host: string;
  readonly database: string;
  readonly command: string;
  readonly seconds: number;
  readonly state: string;
  readonly query: string;
  readonly isOurs: boolean;
}

/**
 * information_schema.PROCESSLIST makes a temporary table on disk. performance_schema.threads takes a grant, can be
 * off, and leaves out threads without a word when it is full.
 */
export const LIST_THREADS = 'SHOW PROCESSLIST';
/** How much of a statement it gives. */
export const LISTED_QUERY_LENGTH = 100;

const SYSTEM_USERS = new Set(['system user', 'event_scheduler']);
const SYSTEM_COMMANDS = /^(Binlog Dump|Daemon|Slave_)/;
/** With PRIVILEGE_CHECKS_USER an applier is listed under that account. These give it away: no client's host is a pattern. */
const APPLIER_HOST = /^[^:]*[%/]/;
const APPLIER_STATE = /relay log|event from coordinator|(slave|replica) worker|(master|source)_delay|^Applying batch/i;

/** The server's own and those that feed replicas. MySQL 8.0 gives even an idle applier the command Query. */
export function isSystemThread({
  user,
  command,
  host = '',
  state = '',
}: Pick<Thread, 'user' | 'command'> & Partial<Thread>): boolean {
  return (
    SYSTEM_USERS.has(user) || SYSTEM_COMMANDS.test(command) || APPLIER_HOST.test(host) || APPLIER_STATE.test(state)
  );
}

const COLUMNS = ['id', 'user', 'host', 'db', 'command', 'time', 'state', 'info'];
const textOf = (cell: Cell | undefined): string => (typeof cell === 'string' ? cell : (cell?.toString() ?? ''));

function withoutPort(host: string): string {
  let at = host.length - 1;
  while (at >= 0 && host.charCodeAt(at) >= 48 && host.charCodeAt(at) <= 57) at--;
  return at >= 0 && at < host.length - 1 && host[at] === ':' ? host.slice(0, at) : host;
}

export function toThreads({ columns, rows }: Table, ownId: number, queryLength: number): Thread[] {
  const names = columns.map((name) => name.toLowerCase());
  const [id = -1, user = -1, host = -1, database = -1, command = -1, time = -1, state = -1, info = -1] = COLUMNS.map(
    (name) => names.indexOf(name),
  );
  return rows.map((row) => {
    const number = Number(row[id] ?? 0);
    return {
      id: number,
      user: textOf(row[user]),
      host: withoutPort(textOf(row[host])),
      database: textOf(row[database]),
      command: textOf(row[command]),
      seconds: Number(row[time] ?? 0),
      state: textOf(row[state]),
      query: queryLength > 0 ? textOf(row[info]).slice(0, queryLength) : '',
      isOurs: number === ownId,
    };
  });
}
