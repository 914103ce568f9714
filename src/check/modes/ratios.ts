import { globalVariables } from '../../mysql/collectors/coded/global-variables.ts';
import { limits, type Probe, percent, type ServerMode } from './mode.ts';

type Count = (name: string) => number;

interface Ratio extends Omit<ServerMode, 'check'> {
  readonly label: string;
  readonly counters: readonly string[];
  /** Undefined when nothing has happened to take a ratio of. */
  readonly of: (count: Count) => number | undefined;
  /** What stands for it then. Without this, such a time is not judged. */
  readonly ifIdle?: number;
  /** Why the ratio means nothing on this server. */
  excuse?(probe: Probe): string | undefined | Promise<string | undefined>;
  /** A counter to give as a rate too, and its label. */
  readonly alsoRate?: readonly [counter: string, label: string];
}

const LOCK_SETTLING_SECONDS = 10_800;
const FULL_TABLE_CACHE_PERCENT = 95;
const INDEXED_READS = ['first', 'key', 'next', 'prev'].map((kind) => `handler_read_${kind}`);
const SCANNED_READS = ['handler_read_rnd', 'handler_read_rnd_next'];

const share = (part: number, rest: number): number | undefined =>
  part + rest > 0 ? (100 * part) / (part + rest) : undefined;
const total = (count: Count, names: readonly string[]): number => names.reduce((sum, name) => sum + count(name), 0);

function hits(misses: string, requests: string): Pick<Ratio, 'counters' | 'of' | 'ifIdle'> {
  return {
    counters: [misses, requests],
    of: (count) => share(count(requests) - count(misses), count(misses)),
    ifIdle: 100,
  };
}

/** Judged over the server's life, or with --lookback over that time. */
function ratio({ label, counters, of, ifIdle, excuse, alsoRate, ...mode }: Ratio): ServerMode {
  return {
    ...mode,
    async check(probe) {
      const { add, judge, perfdata, thresholds } = probe;
      const excused = await excuse?.(probe);
      if (excused && counters.some((name) => probe.status.get(name) === undefined)) return add('ok', excused);
      const { delta, seconds } = probe.growth(...counters);
      const [lifetime, recent] = [of(probe.number), of((name) => delta[name] ?? 0)];
      const measured = probe.options.lookbackSeconds > 0 ? recent : lifetime;
      const judged = measured ?? ifIdle;
      const show = (value: number | undefined): string => (value ?? ifIdle ?? 0).toFixed(2);
      const remark = excused ?? (measured === undefined && 'no activity');
      const text = `${mode.description.toLowerCase()} ${show(measured)}%${remark ? ` (${remark})` : ''}`;
      add(excused || judged === undefined ? 'ok' : judge(judged, mode.defaults), text);
      perfdata(label, show(lifetime), { unit: '%', ...thresholds(mode.defaults) });
      perfdata(`${label}_now`, show(recent), { unit: '%' });
      if (alsoRate) perfdata(alsoRate[1], ((delta[alsoRate[0]] ?? 0) / seconds).toFixed(2));
    },
  };
}

export const RATIO_MODES: readonly ServerMode[] = [
  ratio({
    name: 'threadcache-hitrate',
    description: 'Thread cache hit rate',
    label: 'thread_cache_hitrate',
    defaults: limits('90:', '80:'),
    ...hits('threads_created', 'connections'),
    alsoRate: ['connections', 'connections_per_sec'],
  }),
  ratio({
    name: 'qcache-hitrate',
    aliases: ['querycache-hitrate'],
    description: 'Query cache hit rate',
    label: 'qcache_hitrate',
    defaults: limits('90:', '80:'),
    counters: ['qcache_hits', 'qcache_inserts', 'qcache_not_cached', 'com_select'],
    of: (count) => share(count('qcache_hits'), count('qcache_inserts') + count('qcache_not_cached')),
    alsoRate: ['com_select', 'selects_per_sec'],
    async excuse({ read }) {
      const variables = await read(globalVariables);
      return variables.isOn('query_cache_size') && variables.isOn('query_cache_type')
        ? undefined
        : 'the query cache is off';
    },
  }),
  ratio({
    name: 'keycache-hitrate',
    aliases: ['myisam-keycache-hitrate'],
    description: 'Key cache hit rate',
    label: 'keycache_hitrate',
    defaults: limits('99:', '95:'),
    ...hits('key_reads', 'key_read_requests'),
  }),
  ratio({
    name: 'bufferpool-hitrate',
    aliases: ['innodb-bufferpool-hitrate'],
    description: 'Buffer pool hit rate',
    label: 'bufferpool_hitrate',
    defaults: limits('99:', '95:'),
    ...hits('innodb_buffer_pool_reads', 'innodb_buffer_pool_read_requests'),
  }),
  ratio({
    name: 'table-lock-contention',
    description: 'Table lock contention',
    label: 'tablelock_contention',
    defaults: limits('1', '2'),
    counters: ['table_locks_waited', 'table_locks_immediate'],
    of: (count) => share(count('table_locks_waited'), count('table_locks_immediate')),
    ifIdle: 0,
    excuse: ({ number }) =>
      number('uptime') > LOCK_SETTLING_SECONDS ? undefined : 'not judged in the first three hours',
  }),
  ratio({
    name: 'index-usage',
    description: 'Index usage',
    label: 'index_usage',
    defaults: limits('90:', '80:'),
    counters: [...INDEXED_READS, ...SCANNED_READS],
    of: (count) => share(total(count, INDEXED_READS), total(count, SCANNED_READS)),
    ifIdle: 100,
  }),
  ratio({
    name: 'tmp-disk-tables',
    description: 'Temporary tables on disk',
    label: 'pct_tmp_table_on_disk',
    defaults: limits('25', '50'),
    counters: ['created_tmp_disk_tables', 'created_tmp_tables'],
    of: (count) =>
      share(count('created_tmp_disk_tables'), count('created_tmp_tables') - count('created_tmp_disk_tables')),
    ifIdle: 0,
  }),
  {
    name: 'tablecache-hitrate',
    description: `Table cache hit rate, once the cache is ${FULL_TABLE_CACHE_PERCENT}% full`,
    defaults: limits('99:', '95:'),
    async check({ number, read, add, judge, perfdata, thresholds }) {
      const size = Number((await read(globalVariables)).get('table_open_cache'));
      const [hitRate, fill] = [
        percent(number('open_tables'), number('opened_tables'), 100),
        percent(number('open_tables'), size, 100),
      ];
      const level = fill < FULL_TABLE_CACHE_PERCENT ? 'ok' : judge(hitRate, this.defaults);
      add(level, `table cache hit rate ${hitRate.toFixed(2)}%, ${fill.toFixed(2)}% full`);
      perfdata('tablecache_hitrate', hitRate.toFixed(2), { unit: '%', ...thresholds(this.defaults) });
      perfdata('tablecache_fillrate', fill.toFixed(2), { unit: '%' });
    },
  },
];
