import { Deadline } from '../../support/deadline.ts';
import type { Collector, CollectorResult, CollectorSettings } from '../collectors/collector.ts';
import { LIST_THREADS, LISTED_QUERY_LENGTH, type Thread, toThreads } from '../dialect/thread-list.ts';
import { Session } from '../session/session.ts';
import { applySettings } from '../session/settings.ts';
import type { Connection } from '../wire/connection.ts';
import { toFailure } from '../wire/failure.ts';
import { CollectorRun } from './collector-run.ts';

const LOGIN_MS = 5000;
/** For the server to apply its own limit, and again to obey a KILL. */
const GRACE_MS = 1000;
/** A statement carries its limit, so that any run of ours can tell from the thread list that it is stuck. */
const markOf = (seconds: number): string => `/* mha-exporter, at most ${seconds} s */ `;
const MARK = /^\/\* mha-exporter, at most (\d+) s \*\//;

function failed({ place }: Collector<unknown>, cause: string, seconds: number): CollectorResult<unknown> {
  return { ok: false, error: place ? `${place}: ${cause}` : cause, seconds };
}

/** The marked statements of our account. */
async function markedThreads(connection: Connection): Promise<Thread[]> {
  const all = toThreads(await connection.query(LIST_THREADS), connection.threadId, LISTED_QUERY_LENGTH);
  const own = all.find(({ isOurs }) => isOurs) ?? all.find(({ query }) => query === LIST_THREADS);
  return all.filter(({ user, query }) => user === own?.user && MARK.test(query));
}

/** One reading of a costly collector, on a connection that ends with it, so that nothing outlives it on the server. */
export class Refresh {
  private readonly connections: Connection[] = [];

  constructor(
    private readonly connect: () => Connection,
    private readonly limitSeconds: number,
  ) {}

  /** Never rejects. */
  async run(collector: Collector<unknown>, settings: CollectorSettings): Promise<CollectorResult<unknown>> {
    const startedAt = performance.now();
    try {
      const session = await Deadline.in(LOGIN_MS).race(this.logIn(), () => {
        throw new Error('the server did not let a second connection in, in time');
      });
      return await this.read(session, collector, settings);
    } catch (error) {
      return failed(collector, toFailure(error).message, (performance.now() - startedAt) / 1000);
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.connections.splice(0).map((connection) => connection.close()));
  }

  private async open(): Promise<Connection> {
    const connection = this.connect();
    this.connections.push(connection);
    await connection.ready;
    return connection;
  }

  private async logIn(): Promise<Session> {
    const session = new Session(await this.open());
    await applySettings(session.connection, this.limitSeconds);
    const marked = await markedThreads(session.connection);
    const stuck = marked.find(({ seconds, query }) => seconds > Number(MARK.exec(query)?.[1]));
    if (stuck) throw new Error(`an earlier statement is still stuck in thread ${stuck.id}, so no other was sent`);
    return session;
  }

  private async read(
    session: Session,
    collector: Collector<unknown>,
    given: CollectorSettings,
  ): Promise<CollectorResult<unknown>> {
    const { limitSeconds } = this;
    const startedAt = performance.now();
    const run = new CollectorRun(
      [collector],
      { ...given, statementMark: markOf(limitSeconds) },
      Number.POSITIVE_INFINITY,
    );
    const work = run.execute(session).then(() => run.results.get(collector));
    const result = await Deadline.in(limitSeconds * 1000 + GRACE_MS).race(work, () => undefined);
    const seconds = (performance.now() - startedAt) / 1000;
    // A server can end a statement at the limit with no error, and with only a part of its answer.
    if (result && seconds < limitSeconds) return result;
    if (!result) {
      const stopped = this.kill(session.connection).then(() => work);
      await Deadline.in(LOGIN_MS + GRACE_MS)
        .race(stopped, () => undefined)
        .catch(() => {});
    }
    return { ...failed(collector, `cut at its time limit of ${limitSeconds} s`, seconds), cut: 'time' };
  }

  /** MySQL's own limit covers only SELECT. The mark shows that the id is still that of our statement. */
  private async kill({ threadId }: Connection): Promise<void> {
    const other = await this.open();
    if ((await markedThreads(other)).some(({ id }) => id === threadId)) await other.query(`KILL QUERY ${threadId}`);
  }
}
