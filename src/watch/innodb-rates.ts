import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerRead } from '../mysql/collectors/collector.ts';
import type { NamedValues } from '../mysql/dialect/named-values.ts';
import type { Session } from '../mysql/session/session.ts';

interface Counters {
  readonly values: NamedValues;
  readonly at: number;
}

export interface Growth {
  readonly seconds: number;
  /** Undefined for a counter that the server lacks. */
  of(counter: string): number | undefined;
}

/** What the first check on a connection measures over. */
const FIRST_SPAN_MS = 500;

async function readCounters(session: Session): Promise<Counters> {
  const values = await session.namedValues("SHOW GLOBAL STATUS LIKE 'Innodb%'");
  return session.remember('innodb counters', { values, at: performance.now() });
}

/**
 * Since the last check on this connection, which no restart outlives. The InnoDB report's own rates are since anyone
 * last asked for it, and a thousand times too high within the same second.
 */
export const innodbGrowth: ServerRead<Growth> = {
  async read({ session }) {
    let before = session.recall<Counters>('innodb counters');
    if (!before) {
      before = await readCounters(session);
      await sleep(FIRST_SPAN_MS);
    }
    const { values: earlier, at } = before;
    const now = await readCounters(session);
    return {
      seconds: (now.at - at) / 1000,
      of(counter) {
        const growth = Number(now.values.get(counter)) - Number(earlier.get(counter));
        return Number.isNaN(growth) ? undefined : Math.max(0, growth);
      },
    };
  },
};

type Getter = (growth: Growth) => number | undefined;

const perSecond =
  (counter: string): Getter =>
  ({ of, seconds }) => {
    const growth = of(counter);
    return growth && Number((growth / seconds).toPrecision(6));
  };

/** mk-loadavg's names for InnoDB's rates. */
export const INNODB_RATES: Readonly<Record<string, Getter>> = {
  Innodb_buffer_pool_hit_rate({ of }) {
    const [misses, requests] = [of('innodb_buffer_pool_reads'), of('innodb_buffer_pool_read_requests')];
    if (misses === undefined || requests === undefined) return undefined;
    // With no page asked for, none was missed.
    return requests === 0 ? 1 : Number(Math.max(0, 1 - misses / requests).toFixed(6));
  },
  Innodb_buffer_pool_pages_created_sec: perSecond('innodb_pages_created'),
  Innodb_buffer_pool_pages_read_sec: perSecond('innodb_pages_read'),
  Innodb_buffer_pool_pages_written_sec: perSecond('innodb_pages_written'),
  Innodb_data_fsyncs_sec: perSecond('innodb_data_fsyncs'),
  Innodb_data_reads_sec: perSecond('innodb_data_reads'),
  Innodb_data_writes_sec: perSecond('innodb_data_writes'),
  Innodb_rows_read_sec: perSecond('innodb_rows_read'),
  Innodb_rows_inserted_sec: perSecond('innodb_rows_inserted'),
  Innodb_rows_updated_sec: perSecond('innodb_rows_updated'),
  Innodb_rows_deleted_sec: perSecond('innodb_rows_deleted'),
};
