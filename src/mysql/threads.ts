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

/** The host of each client that is reading the binary logs. Without PROCESS, it sees none of other accounts. */
export async function binlogReaderHosts(session: Session): Promise<string[]> {
  const rows = await session.rows("SELECT HOST FROM information_schema.PROCESSLIST WHERE COMMAND LIKE 'Binlog Dump%'");
  return rows.map(({ host }) => withoutPort(host));
}

/** Every thread, one by one. The exporter's own source has the server count them. */
export const threads: Readable<Thread[]> = { read: ({ session }) => listThreads(session) };
export const threadsWithQueries: Readable<Thread[]> = { read: ({ session }) => listThreads(session, LONGEST_QUERY) };
