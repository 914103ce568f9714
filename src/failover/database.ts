import { withSession } from '../mysql/session/one-off.ts';
import { requireProcessPrivilege } from '../mysql/session/privileges.ts';
import type { Session } from '../mysql/session/session.ts';
import { errnoOf } from '../mysql/wire/failure.ts';
import { UsageError } from '../support/errors.ts';
import { applicationThreads } from './application-threads.ts';
import type { Master } from './hook-arguments.ts';
import { turnReadOnlyOn } from './read-only.ts';

export type ReadOnlyVariable = 'read_only' | 'super_read_only';
/** A variable that the server lacks is absent. */
export type ReadOnlyState = Partial<Record<ReadOnlyVariable, boolean>>;

const UNKNOWN_THREAD = 1094;

/** super_read_only where it is asked for and the server has it. */
export function readOnlyVariable(state: ReadOnlyState, wantsSuper: boolean): ReadOnlyVariable {
  return wantsSuper && state.super_read_only !== undefined ? 'super_read_only' : 'read_only';
}

/** What the hooks ask of one MySQL server. Each call has its own connection, so a rollback needs none that broke. */
export class Database {
  constructor(
    private readonly master: Master,
    private readonly limitSeconds: number,
  ) {}

  readOnlyState(): Promise<ReadOnlyState> {
    return this.use(async (session) => {
      const rows = await session.rows("SHOW GLOBAL VARIABLES WHERE Variable_name IN ('read_only', 'super_read_only')");
      const state = Object.fromEntries(rows.map((row) => [row.variable_name, !/^(OFF|0)$/.test(row.value ?? '')]));
      if (state.read_only === undefined) throw new Error('the server did not report read_only');
      return state;
    });
  }

  /** super_read_only implies read_only. */
  turnOn(variable: ReadOnlyVariable, { waitsForIdle = false } = {}): Promise<void> {
    // What is left of the limit is for the login, and for naming who was in the way.
    const options = { connect: this.use.bind(this), patienceMs: this.limitSeconds * 750, waitsForIdle };
    return this.use((session) => turnReadOnlyOn(session, `SET GLOBAL ${variable} = 1`, options));
  }

  /** Turning read_only off clears both. */
  async turnOff(variable: ReadOnlyVariable): Promise<void> {
    await this.use((session) => session.table(`SET GLOBAL ${variable} = 0`));
  }

  checkProcessPrivilege(): Promise<void> {
    return this.use(requireProcessPrivilege);
  }

  countApplicationConnections(): Promise<number> {
    return this.use(async (session) => (await applicationThreads(session)).length);
  }

  /** Gives the number killed. */
  killApplicationConnections(): Promise<number> {
    return this.use(async (session) => {
      const threads = await applicationThreads(session);
      for (const { id } of threads) {
        await session.table('KILL CONNECTION ?', [id]).catch((error) => {
          if (errnoOf(error) !== UNKNOWN_THREAD) throw error;
        });
      }
      return threads.length;
    });
  }

  private async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { host, ip: address, port, account } = this.master;
    if (!account) throw new UsageError('--new_master_user is missing.');
    return withSession({ host, address, port }, account, this.limitSeconds * 1000, work);
  }
}
