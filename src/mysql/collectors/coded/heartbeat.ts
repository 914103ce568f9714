import { fields, float } from '../../../encoding/influx-fields.ts';
import { gauge } from '../../../encoding/model.ts';
import { isView, listClosedTables } from '../../dialect/memory-tables.ts';
import { optional } from '../../session/session.ts';
import type { Collector, ReadContext } from '../collector.ts';
import { replicaStatus } from './replica-status.ts';
import { binlogReadersAmong, threads } from './threads.ts';

export interface Heartbeat {
  readonly serverId: string;
  readonly storedSeconds: number;
  readonly nowSeconds: number;
}

const STORED = gauge('mysql_heartbeat_stored_timestamp_seconds', 'The time that pt-heartbeat last wrote.', 'server_id');
const NOW = gauge('mysql_heartbeat_now_timestamp_seconds', "The server's clock.", 'server_id');
const LAG = gauge('mysql_heartbeat_lag_seconds', 'The difference between those two.', 'server_id');

const MOST_ROWS = 1000;

const lagOf = ({ nowSeconds, storedSeconds }: Heartbeat): number => Math.max(0, nowSeconds - storedSeconds);

const MAY_OPEN = 'the heartbeat table may be opened';

/** Where replication runs, the beats open a MEMORY table anyway. On a former master, we would be the first. */
async function mayOpenTable({ session, settings, read }: ReadContext): Promise<boolean> {
  if (session.recall(MAY_OPEN)) return true;
  const { database, table } = settings.heartbeat;
  const lookup = listClosedTables('table_schema = ? AND table_name = ?');
  const mayOpen =
    (await session.rows(lookup, [database, table], () => !session.recall(MAY_OPEN))).every(isView) ||
    !!(await optional(read(replicaStatus)))?.some(({ ioRunning, sqlRunning }) => ioRunning && sqlRunning) ||
    binlogReadersAmong((await optional(read(threads))) ?? []).length > 0;
  return session.remember(MAY_OPEN, mayOpen);
}

export const heartbeat: Collector<readonly Heartbeat[]> = {
  name: 'heartbeat',
  description: "Lag from pt-heartbeat's table",
  isDefault: false,
  batch: 'statistics',
  grants: (_version, { heartbeat: { database, table } }) => [`SELECT ON \`${database}\`.\`${table}\``],
  metrics: [STORED, NOW, LAG],
  measurements: { mysql_heartbeat: '`lag_seconds`, one point for each `server_id` tag.' },

  async read(context) {
    const { session, settings } = context;
    const { database, table, isUtc } = settings.heartbeat;
    if (!(await mayOpenTable(context)))
      throw new Error(
        `${database}.${table} is a MEMORY table, which is opened only where replication is seen to run. Make it an InnoDB table`,
      );
    // The fractional forms are for 5.6 and later; 5.5 passes over the comment.
    const now = `${isUtc ? 'UTC_TIMESTAMP' : 'NOW'}(/*!50604 6 */)`;
    // UNIX_TIMESTAMP would read a time in UTC as one in the server's zone.
    const seconds = (time: string): string =>
      isUtc ? `TIMESTAMPDIFF(MICROSECOND, '1970-01-01', ${time}) * 0.000001` : `UNIX_TIMESTAMP(${time})`;
    const rows = await session.rows(
      `SELECT ${seconds('ts')} AS stored_at, ${seconds(now)} AS read_at, server_id FROM ??.?? LIMIT ${MOST_ROWS + 1}`,
      [database, table],
    );
    if (rows.length > MOST_ROWS)
      throw new Error(`${database}.${table} has over ${MOST_ROWS} rows. Name the table that has one for each server`);
    return rows
      .filter((row) => Number(row.stored_at) > 0)
      .map((row) => ({
        serverId: row.server_id ?? '',
        storedSeconds: Number(row.stored_at),
        nowSeconds: Number(row.read_at),
      }));
  },

  samples(beats, sink) {
    for (const beat of beats) {
      const labels = { server_id: beat.serverId };
      sink.add(STORED, beat.storedSeconds, labels);
      sink.add(NOW, beat.nowSeconds, labels);
      sink.add(LAG, lagOf(beat), labels);
    }
  },

  points(beats, sink) {
    for (const beat of beats)
      sink.add('mysql_heartbeat', fields({ lag_seconds: float(lagOf(beat)) }), { server_id: beat.serverId });
  },
};
