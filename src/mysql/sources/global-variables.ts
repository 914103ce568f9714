import { variableFields } from '../../encoding/influx-fields.ts';
import { gauge } from '../../encoding/model.ts';
import { toSampleValue } from '../../encoding/server-values.ts';
import { NamedValues, perLayout } from '../named-values.ts';
import { optional, type Session } from '../session.ts';
import type { Source } from '../source.ts';
import { classicAlias } from '../vocabulary.ts';

const CACHE_MS = 60_000;

/** Read at every reading: the failover verdict rests on them. The rest of what it uses needs a restart to change. */
const LIVE_SWITCHES = withClassicNames([
  'read_only',
  'super_read_only',
  'transaction_read_only',
  'tx_read_only',
  'offline_mode',
  'require_secure_transport',
  'relay_log_purge',
  'binlog_encryption',
]);
const LIVE_VALUES = withClassicNames([
  'server_id',
  'max_connections',
  'binlog_format',
  'have_ssl',
  'tls_version',
  'default_password_lifetime',
  'terminology_use_previous',
  'relay_log_info_repository',
  'replica_parallel_workers',
]);
const LIVE_FAMILIES = /^(rpl_semi_sync_|gtid_|enforce_gtid_|binlog_gtid_|wsrep_gtid_)/;
/** SHOW VARIABLES cuts a value here or later, without an error. */
const SHOWN_BYTES = 1020;

function withClassicNames(names: readonly string[]): string[] {
  return names.flatMap((name) => [name, ...[classicAlias(name) ?? []].flat()]);
}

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
    readonly cached: NamedValues,
    readonly live: NamedValues,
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
  readonly cached: NamedValues;
  readonly liveNames: readonly string[];
  /** Those that SHOW gives as ON or OFF, and SELECT as 1 or 0. */
  readonly switches: ReadonlySet<string>;
}

/** MariaDB 12 names its kinds of read_only, and every view has to see each of them as on. */
function asSwitch(value: string): string {
  return value === '0' || value === 'OFF' ? 'OFF' : 'ON';
}

function toVariables({ cached, liveNames, switches }: Known, values: readonly string[]): Variables {
  const rows = liveNames.map((name, index) => {
    const value = values[index] ?? '';
    return [
      name,
      LIVE_SWITCHES.includes(name) || (switches.has(name) && /^[01]$/.test(value)) ? asSwitch(value) : value,
    ];
  });
  return new Variables(cached, NamedValues.of({ columns: [], rows }));
}

async function readLive(session: Session, known: Known): Promise<Variables> {
  const [row] = (await session.table(`SELECT ${known.liveNames.map((name) => `@@global.${name}`).join(', ')}`)).rows;
  if (row?.length !== known.liveNames.length)
    throw new Error('the server did not give the variables that were asked for');
  return toVariables(
    known,
    row.map((cell) => cell?.toString() ?? ''),
  );
}

async function readAll(session: Session): Promise<Variables> {
  const shown = await session.namedValues('SHOW GLOBAL VARIABLES');
  const all = shown.map((value, name) => (isSecret(name, value) ? undefined : value));
  const mayBeCut = (name: string): boolean => Buffer.byteLength(all.get(name) ?? '') >= SHOWN_BYTES;
  // Only what the server itself calls so can be selected, and not the classic names that we add.
  const liveNames = [...new Set(all.layout.rawNames)].filter(
    (name) =>
      all.get(name) !== undefined &&
      (LIVE_FAMILIES.test(name) || LIVE_SWITCHES.includes(name) || LIVE_VALUES.includes(name) || mayBeCut(name)),
  );
  const isLive = new Set(withClassicNames(liveNames));
  const known = session.remember<Known>('variables', {
    cached: all.map((value, name) => (isLive.has(name) ? undefined : value)),
    liveNames,
    switches: new Set(liveNames.filter((name) => /^(ON|OFF)$/.test(all.get(name) ?? ''))),
  });
  return liveNames.some(mayBeCut)
    ? readLive(session, known)
    : toVariables(
        known,
        liveNames.map((name) => all.get(name) ?? ''),
      );
}

const cachedSamples = new WeakMap<NamedValues, (string | undefined)[]>();

const FLAT = gauge('mysql_global_variables_<name>', 'A numeric or on/off value of SHOW GLOBAL VARIABLES.');
const VERSION = gauge('mysql_version_info', 'Always 1.', 'innodb_version', 'version', 'version_comment');
const ISOLATION = gauge('mysql_transaction_isolation', 'Always 1: the default isolation level.', 'level');
const metricsFor = perLayout((name) => gauge(`mysql_global_variables_${name}`, 'From SHOW GLOBAL VARIABLES.'));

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
    return (known && (await optional(readLive(session, known)))) ?? readAll(session);
  },

  warning(variables, session) {
    if (!session.countsAsUnindexed || !variables.isOn('log_queries_not_using_indexes')) return undefined;
    return {
      text: 'log_queries_not_using_indexes counts our statements as slow',
      grant: 'SESSION_VARIABLES_ADMIN ON *.*',
    };
  },

  samples(variables, sink) {
    const { cached, live } = variables;
    if (!cachedSamples.has(cached)) cachedSamples.set(cached, cached.values.map(toSampleValue));
    sink.addAll(metricsFor(cached), cachedSamples.get(cached) ?? []);
    sink.addAll(metricsFor(live), live.values);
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
