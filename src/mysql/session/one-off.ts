import { Deadline } from '../../support/deadline.ts';
import type { Account, Endpoint } from '../options/account.ts';
import { Connection } from '../wire/connection.ts';
import { Session } from './session.ts';

/** A connection of its own for one piece of work, apart from those that monitoring keeps. */
export async function withSession<T>(
  endpoint: Endpoint,
  account: Account,
  timeoutMs: number,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const connection = new Connection(endpoint, account);
  const run = async (): Promise<T> => {
    await connection.ready;
    const session = new Session(connection);
    // The server gives up first, so that a statement cannot take effect after we have reported it failed.
    await session.prepare(Math.max(1, Math.floor((timeoutMs * 0.8) / 1000)));
    return work(session);
  };
  try {
    return await Deadline.in(timeoutMs).race(run(), () => {
      throw new Error(`no answer within ${Math.round(timeoutMs / 1000)} s`);
    });
  } finally {
    await connection.close();
  }
}
