import { realpathSync, statSync } from 'node:fs';
import { basename, isAbsolute, normalize, resolve } from 'node:path';
import { appName } from './cluster-names.ts';
import type { ProcessTable } from './process-table.ts';

/** The flags of a running masterha_manager that change what it would do. */
export interface ManagerFlags {
  readonly conf?: string;
  readonly globalConf?: string;
  readonly workdir?: string;
  readonly log?: string;
  readonly lastFailoverMinutes?: string;
  readonly newMasterHost?: string;
  readonly newMasterPort?: string;
  readonly ignoreLastFailover?: true;
  readonly ignoreFailOnStart?: true;
  /** The process is masterha_master_monitor. masterha_manager fails over even with `--monitor_only`. */
  readonly monitorOnly?: true;
  readonly skipChangeMaster?: true;
  readonly skipSaveMasterBinlog?: true;
  readonly ignoreBinlogServerError?: true;
  readonly skipDisableReadOnly?: true;
}

export interface ManagerProcess {
  readonly pid: number;
  readonly uid: number | undefined;
  readonly cwd: string | undefined;
  /** Its PATH, which only its own user and root can read. */
  readonly searchPath: string | undefined;
  readonly flags: ManagerFlags;
}

const VALUE_FLAGS: Record<string, keyof ManagerFlags> = {
  conf: 'conf',
  global_conf: 'globalConf',
  workdir: 'workdir',
  manager_workdir: 'workdir',
  log_output: 'log',
  manager_log: 'log',
  last_failover_minute: 'lastFailoverMinutes',
  new_master_host: 'newMasterHost',
  new_master_port: 'newMasterPort',
};
const SWITCHES: Record<string, keyof ManagerFlags> = {
  ignore_last_failover: 'ignoreLastFailover',
  ignore_fail_on_start: 'ignoreFailOnStart',
  ignore_binlog_server_error: 'ignoreBinlogServerError',
  skip_save_master_binlog: 'skipSaveMasterBinlog',
  skip_change_master: 'skipChangeMaster',
  skip_disable_read_only: 'skipDisableReadOnly',
};
const FLAG_NAMES = [...Object.keys(VALUE_FLAGS), ...Object.keys(SWITCHES)];

/** As Getopt::Long reads them: one dash or two, any case, and any unambiguous abbreviation. */
export function parseManagerFlags(args: readonly string[]): ManagerFlags {
  const flags: Record<string, string | true | undefined> = {};
  for (let index = 0; index < args.length && args[index] !== '--'; index++) {
    const [, typed = '', value] = /^--?(\w+)(?:=(.*))?$/s.exec(args[index] ?? '') ?? [];
    const matches = FLAG_NAMES.filter((name) => name.startsWith(typed.toLowerCase()));
    const name = matches.length === 1 ? (matches[0] ?? '') : '';
    const valueFlag = VALUE_FLAGS[name];
    const switchFlag = SWITCHES[name];
    if (valueFlag) flags[valueFlag] = value ?? args[++index];
    // A switch that is given a value is passed over, and so stays off.
    else if (switchFlag && value === undefined) flags[switchFlag] = true;
  }
  return flags;
}

/** The way back, each flag under its first name. */
export function managerArguments(flags: ManagerFlags): string[] {
  const names = Object.entries({ ...VALUE_FLAGS, ...SWITCHES });
  return Object.entries(flags).flatMap(([key, value]) => {
    const name = names.find(([, each]) => each === key)?.[0];
    return name && value !== undefined ? [value === true ? `--${name}` : `--${name}=${value}`] : [];
  });
}

function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** The running managers, found by their command lines. */
export class ManagerProcesses {
  private readonly byApp = new Map<string, ManagerProcess[]>();
  private readonly switches: ManagerProcess[] = [];
  /** Each process that was looked at, but for switches. Empty for one that is no manager. */
  private readonly appByPid = new Map<number, string>();

  constructor(
    private readonly table: ProcessTable,
    pids: readonly number[] = table.pids(),
  ) {
    const found = new Map<number, ManagerProcess>();
    for (const pid of pids) {
      this.appByPid.set(pid, '');
      const argv = table.argv(pid);
      const scriptAt = argv.findIndex((word) => /(^|\/)masterha_(manager|master_monitor|master_switch)$/.test(word));
      // sudo, nohup or a shell that started the manager carry its name as well.
      if (scriptAt < 0 || (scriptAt > 0 && !basename(argv[0] ?? '').startsWith('perl'))) continue;
      const parsed = parseManagerFlags(argv.slice(scriptAt + 1));
      const flags = argv[scriptAt]?.endsWith('_monitor') ? { ...parsed, monitorOnly: true as const } : parsed;
      const process = {
        pid,
        uid: table.uid(pid),
        cwd: table.cwd(pid),
        searchPath: table.searchPath(pid),
        flags,
      };
      if (argv[scriptAt]?.endsWith('_switch')) this.switches.push(process);
      else found.set(pid, process);
    }
    for (const { pid } of this.switches) this.appByPid.delete(pid);
    for (const manager of found.values()) {
      if (!manager.flags.conf) continue;
      const app = appName(manager.flags.conf);
      this.appByPid.set(manager.pid, app);
      // The manager forks for every ping.
      if (found.has(table.parent(manager.pid) ?? 0)) continue;
      this.byApp.set(app, [...(this.byApp.get(app) ?? []), manager]);
    }
  }

  /** A new look for these configs alone, which passes over the processes that had nothing to do with them. */
  againFor(configFiles: readonly string[]): ManagerProcesses {
    const apps = configFiles.map((file) => appName(file));
    const mayMatter = (pid: number): boolean => {
      const app = this.appByPid.get(pid);
      return app === undefined || apps.includes(app);
    };
    return new ManagerProcesses(this.table, this.table.pids().filter(mayMatter));
  }

  of(configFile: string): ManagerProcess | undefined {
    return this.byApp.get(appName(configFile))?.find((manager) => runsConfig(manager, configFile));
  }

  /** The masterha_master_switch that is working on this config. */
  switchOf(configFile: string): ManagerProcess | undefined {
    return this.switches.find((each) => each.flags.conf && runsConfig(each, configFile));
  }

  /** The other config that this process runs, when two of one name share a status file. */
  otherConfigOf(pid: number, configFile: string): string | undefined {
    const manager = this.byApp.get(appName(configFile))?.find((each) => each.pid === pid);
    return manager && !runsConfig(manager, configFile) ? pathFor(manager, manager.flags.conf ?? '') : undefined;
  }
}

/** A path as the manager means it; undefined if it is relative to a folder that we cannot see. */
export function pathFor(manager: ManagerProcess | undefined, path: string): string | undefined {
  if (isAbsolute(path)) return path;
  return manager?.cwd === undefined ? undefined : resolve(manager.cwd, path);
}

function runsConfig(manager: ManagerProcess, configFile: string): boolean {
  const conf = manager.flags.conf ?? '';
  const path = pathFor(manager, conf);
  if (path === undefined) return configFile.endsWith(`/${normalize(conf).replace(/^(\.\.\/)+/, '')}`);
  return path === configFile || realPath(path) === realPath(configFile);
}

/**
 * The manager's own `--global_conf`. Anybody can start a process of that name, and a global file can
 * name a script that we would run, so it counts only if root, we or the config's owner own it.
 */
export function trustedGlobalFile(manager: ManagerProcess | undefined, configFile: string): string | undefined {
  const path = manager?.flags.globalConf && pathFor(manager, manager.flags.globalConf);
  if (!path) return undefined;
  try {
    const real = realpathSync.native(path);
    return [0, process.getuid?.(), statSync(configFile).uid].includes(statSync(real).uid) ? real : undefined;
  } catch {
    return undefined;
  }
}
