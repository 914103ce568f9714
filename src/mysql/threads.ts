import { requireProcessPrivilege } from './privileges.ts';
import type { Session } from './session.ts';
import type { Readable } from './source.ts';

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

const LONGEST_QUERY = 65_536;

const withoutPort = (host: string | null | undefined): string => host?.replace(/:\d+$/, '') ?? '';

export async function listThreads(session: Session, queryLength = 0): Promise<Thread[]> {
  const sql = `SELECT ID, USER, HOST, DB, COMMAND, TIME, STATE, LEFT(INFO, ${queryLength}) AS INFO FROM information_schema.PROCESSLIST`;
  await requireProcessPrivilege(session);
  return (await session.rows(sql)).map((row) => ({
    id: Number(row.id),
    user: row.user ?? '',
    host: withoutPort(row.host),
    database: row.db ?? '',
    command: row.command ?? '',
    seconds: Number(row.time),
    state: row.state ?? '',
    query: row.info ?? '',
    isOurs: Number(row.id) === session.connection.threadId,
  }));
}

export type BinlogReader = Pick<Thread, 'user' | 'host'>;

/** The clients that are reading the binary logs. */
export async function binlogReaders(session: Session): Promise<BinlogReader[]> {
  await requireProcessPrivilege(session);
  const sql = "SELECT USER, HOST FROM information_schema.PROCESSLIST WHERE COMMAND LIKE 'Binlog Dump%'";
  return (await session.rows(sql)).map(({ user, host }) => ({ user: user ?? '', host: withoutPort(host) }));
}

/** What the replication threads, the parallel workers among them, are doing. */
export async function applierStates(session: Session): Promise<string[]> {
  await requireProcessPrivilege(session);
  const rows = await session.rows("SELECT STATE FROM information_schema.PROCESSLIST WHERE USER = 'system user'");
  return rows.map(({ state }) => state ?? '');
}

/** Every thread, one by one. The exporter's own source has the server count them. */
export const threads: Readable<Thread[]> = { read: ({ session }) => listThreads(session) };
export const threadsWithQueries: Readable<Thread[]> = { read: ({ session }) => listThreads(session, LONGEST_QUERY) };
