import { didYouMean, nearMisses, shorten } from '../support/text.ts';
import type { Entry } from './config-syntax.ts';
import { type FileProblem, problem } from './file-problem.ts';

interface Parameter {
  /** False where a value under [server default] has no effect on the servers. */
  readonly inherits?: false;
  readonly fallback?: string;
  /** MHA also takes the fallback when the inherited value is empty or 0. */
  readonly replacesFalse?: true;
}

const own: Parameter = { inherits: false };
const ownFlag: Parameter = { inherits: false, fallback: '0' };
const orElse = (fallback: string): Parameter => ({ fallback, replacesFalse: true });

/** Every key that MHA 0.58 knows. */
const PARAMETERS = {
  hostname: own,
  ip: own,
  node_label: own,
  ssh_host: own,
  ssh_ip: own,
  ssh_options: own,
  candidate_master: ownFlag,
  no_master: ownFlag,
  ignore_fail: ownFlag,
  skip_init_ssh_check: ownFlag,
  port: orElse('3306'),
  ssh_port: orElse('22'),
  ssh_connection_timeout: orElse('5'),
  user: orElse('root'),
  log_level: orElse('info'),
  master_binlog_dir: orElse('/var/lib/mysql,/var/log/mysql'),
  manager_workdir: orElse('/var/tmp'),
  remote_workdir: orElse('/var/tmp'),
  password: { fallback: '' },
  disable_log_bin: { fallback: '0' },
  handle_raw_binlog: { fallback: '1' },
  check_repl_delay: { fallback: '1' },
  check_repl_filter: { fallback: '1' },
  latest_priority: { fallback: '1' },
  multi_tier_slave: { fallback: '0' },
  skip_reset_slave: { fallback: '0' },
  use_gtid_auto_pos: { fallback: '1' },
  ping_type: { fallback: 'SELECT' },
  ping_interval: { fallback: '3' },
  ssh_user: {},
  repl_user: {},
  repl_password: {},
  master_pid_file: {},
  manager_log: {},
  client_bindir: {},
  client_libdir: {},
  init_conf_load_script: {},
  secondary_check_script: {},
  shutdown_script: {},
  report_script: {},
  master_ip_failover_script: {},
  master_ip_online_change_script: {},
} satisfies Record<string, Parameter>;

export type ParameterName = keyof typeof PARAMETERS;
export type Settings = Readonly<Partial<Record<ParameterName, string>>>;

const PARAMETER_LIST = Object.entries(PARAMETERS) as [ParameterName, Parameter][];
export const PARAMETER_NAMES: readonly string[] = Object.keys(PARAMETERS);

/** Perl's idea of truth, which decides all of MHA's switches: `no` and `false` are true. */
export function isTrue(value: string | undefined): value is string {
  return value !== undefined && value !== '' && value !== '0';
}

export function isInherited(key: string): boolean {
  return PARAMETER_LIST.find(([name]) => name === key)?.[1].inherits !== false;
}

/** MHA drops a closing quote even when no opening one matches it. */
function stripQuotes(value: string): string {
  return /['"]$/.test(value) ? value.slice(0, -1).replace(/^['"]/, '') : value;
}

/** One step of inheritance. Quotes are stripped at every step, inherited values included. */
export function applyLayer(entries: ReadonlyMap<string, Entry> | undefined, inherited: Settings): Settings {
  const settings: Partial<Record<ParameterName, string>> = {};
  for (const [name, parameter] of PARAMETER_LIST) {
    let value = entries?.get(name)?.value;
    if (value === undefined) {
      value = parameter.inherits === false ? undefined : inherited[name];
      if (value === undefined || (parameter.replacesFalse && !isTrue(value))) value = parameter.fallback;
    }
    if (value === undefined) continue;
    if (name === 'master_binlog_dir') value = value.replace(/[ \t\f\v]/g, '');
    if (name === 'ssh_options') value = value.replace(/['"]/g, '');
    settings[name] = stripQuotes(name === 'ping_type' ? value.toUpperCase() : value);
  }
  return settings;
}

function unknownKey(key: string): string {
  // A key that looks like no parameter may be part of a password.
  const safeToShow =
    /^[a-z][a-z_.-]*$/.test(key) || (/^[\w-]+$/.test(key) && nearMisses(key, PARAMETER_NAMES).length > 0);
  if (!safeToShow) return 'MHA does not know the key on this line. Correct or remove it.';
  return `MHA does not know the key "${shorten(key, 60)}". Correct or remove it.${didYouMean(key, PARAMETER_NAMES)}`;
}

function rejection(key: string, value: string, entries: ReadonlyMap<string, Entry>): string | undefined {
  if (!Object.hasOwn(PARAMETERS, key)) return unknownKey(key);
  if (key === 'ping_type' && !/^(select|connect|insert)$/i.test(value)) {
    return 'ping_type is not valid. Use SELECT, CONNECT or INSERT, without quotes or a comment.';
  }
  if ((key === 'ping_interval' || key === 'ssh_connection_timeout') && !/^0*[1-9]\d*$/.test(value)) {
    return `${key} is not a positive whole number. Write one, without quotes or a comment.`;
  }
  const isLookedUp =
    (key === 'hostname' && !isTrue(entries.get('ip')?.value)) ||
    (key === 'ssh_host' && value !== entries.get('hostname')?.value);
  if (isLookedUp && !/^[^\s"'#;/,=]+$/.test(value)) {
    return `${key} is not a host name, so MHA cannot resolve it. Write the name alone, without quotes or a comment.`;
  }
  return undefined;
}

function doubt(key: string, value: string): string | undefined {
  if (/\s(#|;|\/\/|--\s)/.test(value) && !(key.endsWith('_script') && !/\s(#|\/\/)/.test(value))) {
    return `what looks like a comment is part of the value of ${key}. Move the comment to a line of its own.`;
  }
  if (key === 'port' && !/^["']?\d{1,5}["']?$/.test(value)) return 'port is not a number. Write one, such as 3306.';
  if (
    /^(no|false|off)$/i.test(value) &&
    /^[01]$/.test((PARAMETERS[key as ParameterName] as Parameter).fallback ?? '')
  ) {
    return `MHA does not read "${value}" as off. Write ${key}=0.`;
  }
  return undefined;
}

export function checkEntries(entries: ReadonlyMap<string, Entry> | undefined): FileProblem[] {
  const problems: FileProblem[] = [];
  for (const [key, entry] of entries ?? []) {
    const error = rejection(key, entry.value, entries ?? new Map());
    if (error) problems.push(problem('error', entry, error));
    const warning = Object.hasOwn(PARAMETERS, key) && doubt(key, entry.value);
    if (warning) problems.push(problem('warning', entry, warning));
  }
  return problems;
}
