import picomatch from 'picomatch';
import { appName } from '../mha/cluster-names.ts';
import { type ClusterConfig, loadClusterConfig } from '../mha/config.ts';
import { ConfigFiles } from '../mha/config-files.ts';
import { discover, discoverFile, type FoundConfig, type Skipped } from '../mha/discovery.ts';
import { InitScripts } from '../mha/init-script.ts';
import { ManagerProcesses, trustedGlobalFile } from '../mha/manager-process.ts';
import { ProcessTable } from '../mha/process-table.ts';
import type { Deadline } from '../support/deadline.ts';
import { didYouMean } from '../support/text.ts';
import { clusterMatcher } from './cluster-patterns.ts';
import type { FleetOptions } from './options.ts';

export interface Listing {
  readonly found: readonly FoundConfig[];
  readonly skipped: readonly Skipped[];
  readonly table: ProcessTable;
  readonly managers: ManagerProcesses;
  readonly scripts: InitScripts;
  load(found: FoundConfig): Promise<ClusterConfig>;
}

/** The servers need the rest of the time. */
const SCRIPT_SHARE = 0.5;

/** The clusters on this host as they are right now. It touches no network. */
export class Inventory {
  private readonly files = new ConfigFiles();
  private readonly table = new ProcessTable();
  private readonly isWanted: (found: FoundConfig) => boolean;

  constructor(
    private readonly options: Pick<FleetOptions, 'configDirs' | 'onlyFile' | 'globalConf' | 'clusterPatterns'>,
  ) {
    const matches = clusterMatcher(options.clusterPatterns);
    this.isWanted = ({ name, path }) => options.clusterPatterns.length === 0 || matches(name, path);
  }

  list(deadline: Deadline): Listing {
    const { files, table } = this;
    const { onlyFile, configDirs } = this.options;
    const managers = new ManagerProcesses(table);
    const { found, skipped } = onlyFile
      ? discoverFile(onlyFile, files)
      : discover(configDirs(), files, (path) => managers.of(path) !== undefined);
    const unmatched = this.unmatchedNames(found);
    const scripts = new InitScripts(deadline.share(SCRIPT_SHARE));
    return this.listingOf(found.filter(this.isWanted), [...skipped, ...unmatched], managers, scripts);
  }

  /** The clusters of an earlier listing, with their files and processes read anew. Its scripts are not run again. */
  listAgain(earlier: Listing, deadline: Deadline): Listing {
    const found = earlier.found.flatMap(({ name, path }) =>
      discoverFile(path, this.files).found.flatMap(({ content }) =>
        typeof content === 'string' ? [] : { name, path, content },
      ),
    );
    const paths = earlier.found.map(({ path }) => path);
    if (found.length === paths.length)
      return this.listingOf(
        found,
        [],
        earlier.managers.againFor(paths),
        earlier.scripts.until(deadline.share(SCRIPT_SHARE)),
      );
    // Only a search tells a config that is gone from one that is in trouble.
    const all = this.list(deadline);
    return { ...all, found: all.found.filter(({ path }) => paths.includes(path)) };
  }

  private listingOf(
    found: readonly FoundConfig[],
    skipped: readonly Skipped[],
    managers: ManagerProcesses,
    scripts: InitScripts,
  ): Listing {
    const { files, table } = this;
    const load = (config: FoundConfig): Promise<ClusterConfig> => {
      const globalFile = trustedGlobalFile(managers.of(config.path), config.path) ?? this.options.globalConf;
      return loadClusterConfig(config, { files, scripts, globalFile });
    };
    return { found, skipped, table, managers, scripts, load };
  }

  /** A pattern may match nothing, but a cluster that was named and is not there must not pass for healthy. */
  private unmatchedNames(found: readonly FoundConfig[]): Skipped[] {
    const names = found.flatMap(({ name, path }) => [name, appName(path)]);
    return this.options.clusterPatterns
      .filter((pattern) => !picomatch.scan(pattern).isGlob && !pattern.startsWith('!') && !names.includes(pattern))
      .map((name) => ({
        file: `--cluster ${name}`,
        reason: `no cluster has this name.${didYouMean(name, new Set(names))}`,
        isError: true,
      }));
  }
}
