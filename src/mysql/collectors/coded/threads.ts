import { LIST_THREADS, LISTED_QUERY_LENGTH, type Thread, toThreads } from '../../dialect/thread-list.ts';
import { requireProcessPrivilege } from '../../session/privileges.ts';
import type { Session } from '../../session/session.ts';
import type { ServerRead } from '../collector.ts';

export { isSystemThread, type Thread } from '../../dialect/thread-list.ts';

const LONGEST_QUERY = 65_536;

/** The server cuts by bytes or by characters, depending on its version. */
const mayBeCut = ({ query }: Thread): boolean => Buffer.byteLength(query) > LISTED_QUERY_LENGTH - 4;
const mayBeHuge = (thread: Thread): boolean =>
  mayBeCut(thread) && thread.seconds > 0 && /^\s*(insert|replace|binlog)\b/i.test(thread.query);

/** As they are now, with this much of each statement. */
export async function listThreads(session: Session, queryLength = 0): Promise<Thread[]> {
  await requireProcessPrivilege(session);
  const read = async (sql: string): Promise<Thread[]> =>
    toThreads(await session.table(sql), session.connection.threadId, queryLength);
  const listed = await read(LIST_THREADS);
  if (queryLength <= LISTED_QUERY_LENGTH || !listed.some(mayBeCut)) return listed;
  // The statements of a bulk load can pass our limit on a result, and only the table lets the server cut them.
  return read(
    listed.some(mayBeHuge)
      ? `SELECT ID, USER, HOST, DB, COMMAND, TIME, STATE, LEFT(INFO, ${queryLength}) AS INFO FROM information_schema.PROCESSLIST`
      : 'SHOW FULL PROCESSLIST',
  );
}

export type BinlogReader = Pick<Thread, 'user' | 'host'>;

export function binlogReadersAmong(all: readonly Thread[]): BinlogReader[] {
  return all.filter(({ command }) => command.startsWith('Binlog Dump')).map(({ user, host }) => ({ user, host }));
}

/** The clients that are reading the binary logs. */
export async function binlogReaders(session: Session): Promise<BinlogReader[]> {
  return binlogReadersAmong(await listThreads(session));
}

/** Every thread, without its statement. All that a reading wants to know of threads comes from this one list. */
export const threads: ServerRead<Thread[]> = {
  async read({ session }) {
    await requireProcessPrivilege(session);
    return session.takeListedThreads() ?? listThreads(session);
  },
};
export const threadsWithQueries: ServerRead<Thread[]> = { read: ({ session }) => listThreads(session, LONGEST_QUERY) };
