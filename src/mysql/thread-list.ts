import type { Table } from './connection.ts';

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

export function toThreads({ columns, rows }: Table, ownId: number, queryLength: number): Thread[] {
  const names = columns.map((name) => name.toLowerCase());
  const column = (name: string): ((row: Table['rows'][number]) => string) => {
    const at = names.indexOf(name);
    return (row) => row[at]?.toString() ?? '';
  };
  const [id, user, host, database] = [column('id'), column('user'), column('host'), column('db')];
  const [command, time, state, info] = [column('command'), column('time'), column('state'), column('info')];
  return rows.map((row) => ({
    id: Number(id(row)),
    user: user(row),
    host: host(row).replace(/:\d+$/, ''),
    database: database(row),
    command: command(row),
    seconds: Number(time(row)),
    state: state(row),
    query: queryLength > 0 ? info(row).slice(0, queryLength) : '',
    isOurs: Number(id(row)) === ownId,
  }));
}
