import { basename } from 'node:path';
import type { ClusterConfig } from '../config.ts';
import type { HookKey } from '../hook-scripts.ts';
import { commandWords } from '../hooks/command.ts';
import { type ManagerProcess, pathFor } from '../manager-process.ts';
import { findHelperConfig, type HelperFolder, type Lookup, readHelperFolder } from './folder.ts';

/** The helper config that a cluster's hooks would read. */
export interface HelperUse {
  readonly folder: HelperFolder;
  readonly lookup: Lookup;
  /** The failover script is certainly ours, so a failover stands or falls with the file. */
  readonly decidesFailover: boolean;
}

const HELPER_HOOKS: readonly HookKey[] = [
  'master_ip_failover_script',
  'master_ip_online_change_script',
  'report_script',
];
const HELPER_NAME = /^(master_ip_(hard|online)_failover_helper|master_failover_report)(\.js)?$/;
const FOLDER_FLAG = /^(?:--helper-config-dir|--test_config_path|MHA_EXPORTER_HELPER_CONFIG_DIR)(?:=(.*))?$/s;

/** Undefined for another program's command; otherwise the folder that it names, or null. */
function folderNamedBy(command: string): string | null | undefined {
  const words = commandWords(command) ?? [];
  const isOurs = words.some(
    (word, index) =>
      HELPER_NAME.test(basename(word)) || (/^mha-exporter(\.js)?$/.test(basename(word)) && words[index + 1] === 'hook'),
  );
  if (!isOurs) return undefined;
  const at = words.findLastIndex((word) => FOLDER_FLAG.test(word));
  return at < 0 ? null : (FOLDER_FLAG.exec(words[at] ?? '')?.[1] ?? words[at + 1] ?? null);
}

export function callsHelper(command: string): boolean {
  return folderNamedBy(command) !== undefined;
}

/** For one reading: each folder is read once, however many clusters share it. */
export class HelperFolders {
  private readonly folders = new Map<string, HelperFolder>();

  constructor(private readonly defaultPath: string) {}

  usesOf(config: ClusterConfig, manager: ManagerProcess | undefined): HelperUse[] {
    const hosts = [...new Set(config.servers.map(({ hostname }) => hostname))];
    const decides = new Map<string, boolean>();
    for (const key of HELPER_HOOKS) {
      for (const command of new Set(config.servers.map(({ settings }) => settings[key]))) {
        const named = command ? folderNamedBy(command) : undefined;
        // A path that the shell would expand is not known.
        if (named === undefined || /[$`~]/.test(named ?? '')) continue;
        const path = pathFor(manager, named ?? this.defaultPath) ?? (named ? undefined : this.defaultPath);
        if (path && !decides.has(path)) decides.set(path, key === 'master_ip_failover_script');
      }
    }
    if (decides.size > 0)
      return [...decides].map(([path, decidesFailover]) => ({ ...this.find(path, hosts), decidesFailover }));
    // A script of the site's own may call the helpers, which shows only in a file that names the hosts.
    const use = this.find(this.defaultPath, hosts);
    return use.lookup.found === 'one' ? [{ ...use, decidesFailover: false }] : [];
  }

  private find(path: string, hosts: readonly string[]): Omit<HelperUse, 'decidesFailover'> {
    const folder = this.folders.get(path) ?? readHelperFolder(path);
    this.folders.set(path, folder);
    return { folder, lookup: findHelperConfig(folder, hosts) };
  }
}
