import { variableFields } from '../../metrics/influx-fields.ts';
import { gauge, type Metric } from '../../metrics/model.ts';
import { byName, toSampleValue } from '../../metrics/server-values.ts';
import { optional, type Session } from '../session.ts';
import type { Source } from '../source.ts';
import { addClassicNames, inClassicWords } from '../vocabulary.ts';

const CACHE_MS = 60_000;

/** Read at every reading: the failover verdict rests on them. The rest of what it uses needs a restart to change. */
const LIVE_SWITCHES = [
  'read_only',
  'super_read_only',
  'relay_log_purge',
  'rpl_semi_sync_master_enabled',
  'rpl_semi_sync_source_enabled',
];
const LIVE_VALUES = [
  'server_id',
  'max_connections',
  'gtid_mode',
  'gtid_binlog_state',
  'gtid_slave_pos',
  'relay_log_info_repository',
];

/** These can hold a password, a key or SQL text whatever their value looks like. */
const NEVER_READ = /^(report_password|wsrep_(sst_auth|provider_options)|init_(connect|slave|replica))$/;
const SECRET_NAME =
  /(^|_)(password|passwd|pwd|secret|token|auth|filekey|pin|credentials?|(access|secret|api)_key)(_id)?$/;

function isSecret(name: string, value: string): boolean {
  return NEVER_READ.test(name) || (SECRET_NAME.test(name) && value !== 'ON' && value !== 'OFF');
}

/** System variables by lower-case name, without those that hold secrets. */
export class Variables {
  constructor(
    readonly cached: ReadonlyMap<string, string>,
    readonly live: ReadonlyMap<string, string>,
  ) {}

  get(name: string): string | undefined {
    return this.live.get(name) ?? this.cached.get(name);
  }

  isOn(name: string): boolean {
    const value = this.get(name);
    return value !== undefined && value !== 'OFF' && value !== '0' && value !== '';
  }

  all(): Map<string, string> {
    return new Map([...this.cached, ...this.live]);
  }

  toJSON(): Record<string, string> {
    return Object.fromEntries(this.all());
  }
}

interface Known {
  readonly cached: ReadonlyMap<string, string>;
  readonly liveNames: readonly string[];
}

async function readAll(session: Session): Promise<Variables> {
  const cached = await session.pairs('SHOW GLOBAL VARIABLES');
  for (const [name, value] of cached) if (isSecret(name, value)) cached.delete(name);
  const liveNames = [...LIVE_SWITCHES, ...LIVE_VALUES].filter((name) => cached.has(name));
  addClassicNames(cached);
  const live = new Map<string, string>();
  for (const name of new Set([...liveNames, ...liveNames.map(inClassicWords)])) {
    live.set(name, cached.get(name) ?? '');
    cached.delete(name);
  }
  session.remember<Known>('variables', { cached, liveNames });
  return new Variables(cached, live);
}

async function readLive(session: Session, { cached, liveNames }: Known): Promise<Variables | undefined> {
  const table = await optional(session.table(`SELECT ${liveNames.map((name) => `@@global.${name}`).join(', ')}`));
  const row = table?.rows[0];
  if (row?.length !== liveNames.length) return undefined;
  const live = new Map<string, string>();
  liveNames.forEach((name, index) => {
    const value = row[index]?.toString() ?? '';
    live.set(name, LIVE_SWITCHES.includes(name) ? ({ 0: 'OFF', 1: 'ON' }[value] ?? value) : value);
  });
  return new Variables(cached, addClassicNames(live));
}

const FLAT = gauge('mysql_global_variables_<name>', 'A numeric or on/off value of SHOW GLOBAL VARIABLES.');
const VERSION = gauge('mysql_version_info', 'Always 1.', 'innodb_version', 'version', 'version_comment');
const ISOLATION = gauge('mysql_transaction_isolation', 'Always 1: the default isolation level.', 'level');
const metricFor = byName((name) => gauge(`mysql_global_variables_${name}`, 'From SHOW GLOBAL VARIABLES.'));

type Samples = readonly (readonly [Metric, string])[];
const cachedSamples = new WeakMap<object, Samples>();

function toSamples(variables: ReadonlyMap<string, string>): Samples {
  const samples: [Metric, string][] = [];
  for (const [name, text] of variables) {
    // MariaDB 12 names the kinds of read_only, and a dashboard has to see each as read-only.
    const value = name === 'read_only' && text.startsWith('NO_LOCK') ? '1' : toSampleValue(text);
    if (value !== undefined) samples.push([metricFor(name), value]);
  }
  return samples;
}

export const globalVariables: Source<Variables> = {
  name: 'global_variables',
  aliases: ['variables'],
  description: 'SHOW GLOBAL VARIABLES, without secrets',
  isDefault: true,
  metrics: [FLAT, VERSION, ISOLATION],
  measurements: {
    mysql_variables: 'Each variable under its lower-case name; those with `version` in it are tags too.',
  },

  async read({ session }) {
    const known = session.recall<Known>('variables', CACHE_MS);
    return (known && (await readLive(session, known))) ?? readAll(session);
  },

  samples(variables, sink) {
    const cached = cachedSamples.get(variables.cached) ?? toSamples(variables.cached);
    cachedSamples.set(variables.cached, cached);
    for (const [metric, value] of cached) sink.add(metric, value);
    for (const [metric, value] of toSamples(variables.live)) sink.add(metric, value);
    sink.add(VERSION, 1, Object.fromEntries((VERSION.labels ?? []).map((name) => [name, variables.get(name) ?? ''])));
    const level = variables.get('transaction_isolation') ?? variables.get('tx_isolation');
    if (level) sink.add(ISOLATION, 1, { level });
  },

  points(variables, sink) {
    const all = [...variables.all()];
    sink.add(
      'mysql_variables',
      variableFields(all),
      Object.fromEntries(all.filter(([name]) => name.includes('version'))),
    );
  },
};
