import { loadavg } from 'node:os';
import { toSampleValue } from '../encoding/server-values.ts';
import type { ClusterSnapshot } from '../fleet/snapshot.ts';
import { knownValidity } from '../mha/config.ts';
import { MANAGER_STATES } from '../mha/manager-states.ts';
import { globalStatus } from '../mysql/collectors/coded/global-status.ts';
import { innodbReport } from '../mysql/collectors/coded/innodb.ts';
import { replicaStatus } from '../mysql/collectors/coded/replica-status.ts';
import { isSystemThread, type Thread, threads } from '../mysql/collectors/coded/threads.ts';
import type { ReadContext } from '../mysql/collectors/collector.ts';
import { plainName } from '../mysql/dialect/named-values.ts';
import { inClassicWords } from '../mysql/dialect/vocabulary.ts';
import { PREFLIGHT_STATES } from '../readiness/hosts/standing.ts';
import { VERDICTS } from '../readiness/verdict.ts';
import { UsageError } from '../support/errors.ts';
import { didYouMean } from '../support/text.ts';
import { needsAttention, OUTLOOKS, outlookOf } from '../views/outlook.ts';
import { INNODB_RATES, innodbGrowth } from './innodb-rates.ts';
import { INNODB_VALUES } from './innodb-values.ts';

/** One for each replication channel; none where the thing watched is not reported. */
export type Values = readonly (number | string)[];

/** What a rule watches. `words` lists its values, if they are not numbers. */
export type Gauge = { readonly words?: readonly string[] } & (
  | { readonly scope: 'host'; read(vmstat: () => Promise<ReadonlyMap<string, number>>): Promise<Values> }
  | { readonly scope: 'cluster'; readonly collector: string; read(cluster: ClusterSnapshot): Values }
  | { readonly scope: 'server'; read(context: ReadContext): Promise<Values | UsageError> }
);

const VMSTAT_COLUMNS = 'r b swpd free buff cache si so bi bo in cs us sy id wa st'.split(' ');
const THREAD_FIELDS = { db: 'database', user: 'user', host: 'host', state: 'state', command: 'command' } as const;
const SLAVE_COLUMNS = `Seconds_Behind_Master Slave_IO_Running Slave_SQL_Running Last_Errno Last_IO_Errno Last_SQL_Errno
  Read_Master_Log_Pos Exec_Master_Log_Pos Relay_Log_Pos Relay_Log_Space Skip_Counter Until_Log_Pos Connect_Retry Master_Port
  Master_Server_Id Master_Retry_Count Master_SSL_Allowed Master_SSL_Verify_Server_Cert SQL_Delay SQL_Remaining_Delay Auto_Position
  Retried_transactions Max_relay_log_size Executed_log_entries Slave_received_heartbeats Slave_heartbeat_period Slave_DDL_Groups
  Slave_Transactional_Groups Slave_Non_Transactional_Groups Master_Slave_time_diff`.split(/\s+/);

const present = (value: number | string | boolean | null | undefined): Values =>
  value === null || value === undefined ? [] : [typeof value === 'boolean' ? Number(value) : value];
const numeric = (text: string | null | undefined): Values => present(toSampleValue(text)).map(Number);

function unknownName(what: string, typed: string, known: readonly string[]): UsageError {
  return new UsageError(
    `"${typed}" is not a known ${what}.${didYouMean(typed, known) || (known.length < 20 ? ` Use one of ${known.join(', ')}.` : '')}`,
  );
}

/** The known spelling of a word, in whatever case it was typed. */
function oneOf<T extends string>(what: string, typed: string | undefined, known: readonly T[]): T {
  const found = known.find((name) => name.toLowerCase() === typed?.toLowerCase());
  if (found === undefined) throw unknownName(what, typed ?? '', known);
  return found;
}

function statusGauge([kind, ...rest]: readonly string[]): Gauge {
  const name = rest.join(':');
  const source = oneOf('kind of Status', kind, ['status', 'innodb', 'slave']);
  if (source === 'innodb') {
    const known = oneOf('InnoDB value', name, Object.keys({ ...INNODB_VALUES, ...INNODB_RATES }));
    const rate = INNODB_RATES[known];
    if (rate) return { scope: 'server', read: async ({ read }) => present(rate(await read(innodbGrowth))) };
    const get = INNODB_VALUES[known];
    return { scope: 'server', read: async ({ read }) => present(get?.(await read(innodbReport))) };
  }
  if (source === 'slave') {
    const column = oneOf('replica status value', inClassicWords(name.toLowerCase()), SLAVE_COLUMNS).toLowerCase();
    // A replica that cannot tell its lag is further behind than any threshold.
    const ifNull = column === 'seconds_behind_master' ? [Number.POSITIVE_INFINITY] : [];
    return {
      scope: 'server',
      read: async ({ read }) =>
        (await read(replicaStatus)).flatMap(({ columns }) =>
          columns[column] === null ? ifNull : numeric(columns[column]),
        ),
    };
  }
  // Only a server knows its status names.
  return {
    scope: 'server',
    async read({ read }) {
      const status = await read(globalStatus);
      const value = status.get(plainName(name));
      return value === undefined ? unknownName('status value', name, status.layout.rawNames) : numeric(value);
    },
  };
}

function processlistGauge([by, ...rest]: readonly string[]): Gauge {
  const field =
    THREAD_FIELDS[oneOf('Processlist column', by, Object.keys(THREAD_FIELDS) as (keyof typeof THREAD_FIELDS)[])];
  const measure = oneOf('Processlist measure', rest.at(-1), ['count', 'time']);
  if (rest.length < 2) throw new UsageError(`the ${by} to look for is missing.`);
  const wanted = rest.slice(0, -1).join(':').toLowerCase();
  const isAboutQueries = field === 'command' && wanted === 'query';
  const matches = (thread: Thread): boolean =>
    !thread.isOurs &&
    !(isAboutQueries && isSystemThread(thread)) &&
    (thread[field].toLowerCase() || 'null') === (wanted || 'null');
  return {
    scope: 'server',
    read: async ({ read }) => [
      (await read(threads)).filter(matches).reduce((sum, { seconds }) => sum + (measure === 'count' ? 1 : seconds), 0),
    ],
  };
}

function hostGauge([kind, ...rest]: readonly string[]): Gauge {
  if (oneOf('kind of Server', kind, ['loadavg', 'vmstat']) === 'loadavg') {
    const spans = ['1', '5', '15'];
    const index = spans.indexOf(oneOf('load average', rest.join(':'), spans));
    return { scope: 'host', read: async () => present(loadavg()[index]) };
  }
  const column = oneOf('vmstat column', rest.join(':'), VMSTAT_COLUMNS);
  return { scope: 'host', read: async (vmstat) => present((await vmstat()).get(column)) };
}

function ofCluster(
  collector: string,
  get: (cluster: ClusterSnapshot) => Parameters<typeof present>[0],
  words?: readonly string[],
): Gauge {
  return { scope: 'cluster', collector, words, read: (cluster) => present(get(cluster)) };
}

const MHA_GAUGES: Readonly<Record<string, Gauge>> = {
  'manager:up': ofCluster('mha', ({ mha }) => mha?.manager.state === 'PING_OK'),
  'manager:code': ofCluster('mha', ({ mha }) => mha?.manager.code),
  'manager:state': ofCluster('mha', ({ mha }) => mha?.manager.state, MANAGER_STATES),
  'config:valid': ofCluster('mha', ({ config }) => knownValidity(config)),
  'failover:ready': ofCluster('readiness', ({ readiness }) => readiness?.verdict === 'ready'),
  'failover:verdict': ofCluster('readiness', ({ readiness }) => readiness?.verdict, VERDICTS),
  'failover:outlook': ofCluster('readiness', ({ readiness }) => readiness && outlookOf(readiness), OUTLOOKS),
  'failover:blockers': ofCluster('readiness', ({ readiness }) => readiness?.blockers.length),
  'failover:risks': ofCluster('readiness', ({ readiness }) => readiness?.risks.filter(needsAttention).length),
  'preflight:state': ofCluster('readiness', ({ readiness }) => readiness?.preflight.state, PREFLIGHT_STATES),
  'preflight:age': ofCluster('readiness', ({ readiness }) => readiness?.preflight.ageSeconds),
};

function mhaGauge(words: readonly string[]): Gauge {
  return MHA_GAUGES[oneOf('MHA value', words.join(':').replace('_', ':'), Object.keys(MHA_GAUGES))] as Gauge;
}

const FAMILIES = { Status: statusGauge, Processlist: processlistGauge, Server: hostGauge, MHA: mhaGauge };

/** From the words of a rule before its comparison. */
export function findGauge([family, ...words]: readonly string[]): Gauge {
  return FAMILIES[oneOf('family', family, Object.keys(FAMILIES) as (keyof typeof FAMILIES)[])](words);
}
