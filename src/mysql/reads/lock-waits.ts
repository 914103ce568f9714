import { innodbReport } from '../collectors/coded/innodb.ts';
import type { ServerRead } from '../collectors/collector.ts';
import type { Row } from '../dialect/rows.ts';
import { isMysqlSince } from '../dialect/version.ts';

export interface Party {
  readonly thread: number;
  readonly query: string | null;
  readonly seconds: number | null;
}

export interface LockWait {
  /** `row`, or what a metadata lock is on. */
  readonly lock: string;
  readonly waiter: Party;
  /** Null if the server does not tell. */
  readonly blocker: Party | null;
  /** The server's ids fit this blocker and others alike. */
  readonly isUncertain?: boolean;
}

export const MOST_WAITS = 1000;

// InnoDB gives its times in the system's zone, whatever the session's is.
const NOW = "CONVERT_TZ(NOW(), @@session.time_zone, 'SYSTEM')";
const TRANSACTIONS = `SELECT trx_id, trx_mysql_thread_id, trx_query, trx_state,
  TIMESTAMPDIFF(SECOND, trx_wait_started, ${NOW}) AS waited, TIMESTAMPDIFF(SECOND, trx_started, ${NOW}) AS age
  FROM information_schema.INNODB_TRX WHERE trx_lock_structs > 0`;

const partyOf = (row: Row, seconds: string | null | undefined): Party => ({
  thread: Number(row.trx_mysql_thread_id),
  query: row.trx_query ?? null,
  seconds: seconds ? Number(seconds) : null,
});

/** Who waits for whose row locks. The InnoDB report names only the waiter. */
export const lockWaits: ServerRead<LockWait[]> = {
  async read({ session, read }) {
    // Filling these tables holds up every transaction that wants a lock.
    const report = await read(innodbReport);
    if (!report.truncated && !report.transactions?.some(({ isWaiting }) => isWaiting)) return [];
    const [table, engine] = isMysqlSince(session.version, 8_00_01)
      ? ['performance_schema.data_lock_waits', 'engine_transaction']
      : ['information_schema.INNODB_LOCK_WAITS', 'trx'];
    // Joined here: on the server, DISTINCT over query text takes a temporary table on disk.
    const waits = await session.rows(
      `SELECT requesting_${engine}_id AS waiting, blocking_${engine}_id AS blocking FROM ${table} LIMIT ${MOST_WAITS}`,
    );
    const byId = new Map<unknown, Row[]>();
    for (const row of await session.rows(TRANSACTIONS)) byId.set(row.trx_id, [...(byId.get(row.trx_id) ?? []), row]);
    const pairs = new Map(waits.map((wait) => [`${wait.waiting} ${wait.blocking}`, wait]));
    return [...pairs.values()].flatMap(({ waiting, blocking }) => {
      // MariaDB gives the id 0 to every transaction that has not written.
      const waiters = (byId.get(waiting) ?? []).filter(({ trx_state }) => trx_state === 'LOCK WAIT');
      const blockers = byId.get(blocking) ?? [];
      return waiters.flatMap((waiter) =>
        blockers
          .filter((blocker) => blocker !== waiter)
          .map((blocker) => ({
            lock: 'row',
            waiter: partyOf(waiter, waiter.waited),
            blocker: partyOf(blocker, blocker.age),
            isUncertain: waiters.length > 1 || blockers.length > 1,
          })),
      );
    });
  },
};
