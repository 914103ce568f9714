import type { ServerRead } from '../collectors/collector.ts';

const NAMES = [
  'adaptive_hash_searches',
  'adaptive_hash_searches_btree',
  'buffer_data_reads',
  'buffer_pool_read_requests',
  'buffer_pool_reads',
] as const;
export type InnodbCounters = Readonly<Partial<Record<(typeof NAMES)[number], number>>>;

// MySQL and MariaDB name the column that tells whether a counter is on differently.
const SQL = `SELECT * FROM information_schema.INNODB_METRICS WHERE NAME IN ('${NAMES.join("', '")}')`;

/** Counters of which the InnoDB report has only its own averages. One that is off or unknown is absent. */
export const innodbCounters: ServerRead<InnodbCounters> = {
  async read({ session }) {
    const rows = (await session.unlessRefused('InnoDB counters', () => session.rows(SQL))) ?? [];
    const running = rows.filter(({ status, enabled }) => status === 'enabled' || enabled === '1');
    return Object.fromEntries(running.map(({ name, count }) => [name, Number(count)]));
  },
};
