import { isSystemThread, listThreads, type Thread } from '../mysql/collectors/coded/threads.ts';
import { optional, type Session } from '../mysql/session/session.ts';

const SPARED_USERS = ['unauthenticated user', 'mysql.session'];
const SPARED_COMMANDS = /^(Register (Slave|Replica)|Killed)/;

// With PRIVILEGE_CHECKS_USER, MySQL lists its appliers under that account, just like clients.
const APPLIERS = `SELECT PROCESSLIST_ID AS id FROM performance_schema.threads
  WHERE NAME LIKE 'thread/sql/slave%' OR NAME LIKE 'thread/sql/replica%'`;

function isSpared({ user, command }: Thread): boolean {
  return SPARED_USERS.includes(user) || SPARED_COMMANDS.test(command);
}

/** MHA's own come from this host under our account. The same account from elsewhere is an application. */
export async function applicationThreads(session: Session): Promise<Thread[]> {
  const threads = await listThreads(session);
  const ours = threads.find(({ isOurs }) => isOurs);
  const appliers = new Set((await optional(session.rows(APPLIERS)))?.map(({ id }) => Number(id)));
  return threads.filter(
    (thread) =>
      !isSystemThread(thread) &&
      !isSpared(thread) &&
      !appliers.has(thread.id) &&
      !(thread.user === ours?.user && thread.host === ours.host),
  );
}
