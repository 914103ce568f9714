import { globalVariables } from '../../mysql/collectors/coded/global-variables.ts';
import { isSystemThread, threads } from '../../mysql/collectors/coded/threads.ts';
import type { Thresholds } from '../api.ts';
import { limits, percent, type ServerMode } from './mode.ts';

const LONG_RUNNING_SECONDS = 60;

function threadCount(kind: string): ServerMode {
  const defaults = limits('10', '20');
  return {
    name: `threads-${kind}`,
    description: `Threads_${kind}`,
    defaults,
    check({ number, add, judge, perfdata, thresholds }) {
      const count = number(`threads_${kind}`);
      add(judge(count, defaults), `${count} threads ${kind}`);
      perfdata(`threads_${kind}`, count, thresholds(defaults));
    },
  };
}

function rate(
  name: string,
  counter: string,
  label: string,
  what: string,
  defaults: Thresholds,
  ...aliases: string[]
): ServerMode {
  return {
    name,
    aliases,
    description: `${what} a second`,
    defaults,
    check({ status, growth, add, judge, perfdata, thresholds }) {
      if (counter.startsWith('qcache') && status.get(counter) === undefined)
        return add('ok', 'this server has no query cache');
      const { delta, seconds } = growth(counter);
      const perSecond = (delta[counter] ?? 0) / seconds;
      add(
        judge(perSecond, defaults),
        `${delta[counter]} ${what} in ${Math.round(seconds)} seconds (${perSecond.toFixed(2)}/s)`,
      );
      perfdata(label, perSecond.toFixed(4), thresholds(defaults));
    },
  };
}

export const COUNTER_MODES: readonly ServerMode[] = [
  {
    name: 'connection-time',
    description: 'Seconds to connect and log in',
    defaults: limits('1', '5'),
    check({ connectSeconds, add, judge, perfdata, thresholds }) {
      add(judge(connectSeconds, this.defaults), `connected in ${connectSeconds.toFixed(2)} seconds`);
      perfdata('connection_time', connectSeconds.toFixed(4), { unit: 's', ...thresholds(this.defaults) });
    },
  },
  {
    name: 'uptime',
    description: 'Minutes since the server started',
    defaults: limits('10:', '5:'),
    check({ number, add, judge, perfdata }) {
      add(judge(number('uptime') / 60, this.defaults), `up for ${Math.floor(number('uptime') / 60)} min`);
      perfdata('uptime', number('uptime'), { unit: 's' });
    },
  },
  ...['connected', 'running', 'cached'].map(threadCount),
  rate('threads-created', 'threads_created', 'threads_created_per_sec', 'threads created', limits('10', '20')),
  rate('connects-aborted', 'aborted_connects', 'connects_aborted_per_sec', 'aborted connects', limits('1', '5')),
  rate('clients-aborted', 'aborted_clients', 'clients_aborted_per_sec', 'aborted clients', limits('1', '5')),
  rate('slow-queries', 'slow_queries', 'slow_queries_rate', 'slow queries', limits('0.1', '1')),
  rate(
    'qcache-lowmem-prunes',
    'qcache_lowmem_prunes',
    'qcache_lowmem_prunes_rate',
    'query cache prunes',
    limits('1', '10'),
    'querycache-lowmem-prunes',
  ),
  rate(
    'bufferpool-wait-free',
    'innodb_buffer_pool_wait_free',
    'bufferpool_free_waits_rate',
    'waits for a free page',
    limits('1', '10'),
    'innodb-bufferpool-wait-free',
  ),
  rate(
    'log-waits',
    'innodb_log_waits',
    'innodb_log_waits_rate',
    'waits for the log buffer',
    limits('1', '10'),
    'innodb-log-waits',
  ),
  {
    name: 'open-files',
    description: 'Percent of open_files_limit in use',
    defaults: limits('80', '95'),
    async check({ number, read, add, judge, perfdata, thresholds }) {
      const [open, limit] = [number('open_files'), Number((await read(globalVariables)).get('open_files_limit'))];
      const used = percent(open, limit, 0);
      const ranges = thresholds(this.defaults);
      const inFiles = (range = ''): string =>
        range.replace(/[\d.]+/g, (share) => String(Math.floor((limit * Number(share)) / 100)));
      add(judge(used, this.defaults), `${open} of ${limit} files open (${used.toFixed(2)}%)`);
      perfdata('pct_open_files', used.toFixed(3), { unit: '%', ...ranges });
      perfdata('open_files', open, { warning: inFiles(ranges.warning), critical: inFiles(ranges.critical) });
    },
  },
  {
    name: 'long-running-procs',
    description: `Threads busy for over ${LONG_RUNNING_SECONDS} s, except system threads and those of --replication-user`,
    defaults: limits('10', '20'),
    grants: () => ['PROCESS ON *.*'],
    async check({ read, options, add, judge, perfdata, thresholds }) {
      const { length: count } = (await read(threads)).filter(
        (thread) =>
          thread.seconds > LONG_RUNNING_SECONDS &&
          thread.command !== 'Sleep' &&
          !isSystemThread(thread) &&
          thread.user !== options.replicationUser,
      );
      add(judge(count, this.defaults), `${count} long-running threads`);
      perfdata('long_running_procs', count, thresholds(this.defaults));
    },
  },
];
