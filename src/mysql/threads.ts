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

export async function listThreads(session: Session, queryLength = 0): Promise<Thread[]> {
  const sql = `SELECT ID, USER, HOST, DB, COMMAND, TIME, STATE, LEFT(INFO, ${queryLength}) AS INFO FROM information_schema.PROCESSLIST`;
  await requireProcessPrivilege(session);
  return (await session.rows(sql)).map((row) => ({
    id: Number(row.id),
    user: row.user ?? '',
    host: row.host?.replace(/:\d+$/, '') ?? '',
    database: row.db ?? '',
    command: row.command ?? '',
    seconds: Number(row.time),
    state: row.state ?? '',
    query: row.info ?? '',
    isOurs: Number(row.id) === session.connection.threadId,
  }));
}

/** Every thread, one by one. The exporter's own source has the server count them. */
export const threads: Readable<Thread[]> = { read: ({ session }) => listThreads(session) };
export const threadsWithQueries: Readable<Thread[]> = { read: ({ session }) => listThreads(session, LONGEST_QUERY) };
