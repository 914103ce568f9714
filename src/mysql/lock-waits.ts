import type { Row } from './connection.ts';
import type { Readable } from './source.ts';
import { isMysqlSince } from './version.ts';

/** Who waits for whom. The InnoDB report names only the waiter. */
export const lockWaits: Readable<Row[]> = {
  read({ session }) {
    const [waits, engine] = isMysqlSince(session.version, 8_00_01)
      ? ['performance_schema.data_lock_waits', 'engine_transaction']
      : ['information_schema.INNODB_LOCK_WAITS', 'trx'];
    return session.rows(`SELECT DISTINCT w.trx_mysql_thread_id AS waiting_thread, w.trx_query AS waiting_query,
      TIMESTAMPDIFF(SECOND, w.trx_wait_started, NOW()) AS wait_seconds, b.trx_mysql_thread_id AS blocking_thread,
      b.trx_query AS blocking_query, TIMESTAMPDIFF(SECOND, b.trx_started, NOW()) AS blocking_seconds
      FROM ${waits} l JOIN information_schema.INNODB_TRX w ON w.trx_id = l.requesting_${engine}_id
      JOIN information_schema.INNODB_TRX b ON b.trx_id = l.blocking_${engine}_id LIMIT 1000`);
  },
};
