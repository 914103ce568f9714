import type { ServerSnapshot } from '../facts/server.ts';
import type { ClusterConfig } from '../mha/config.ts';
import type { Skipped } from '../mha/discovery.ts';
import { HelperFolders } from '../mha/helper/usage.ts';
import { ManagerLogs } from '../mha/log-files.ts';
import { Deadline } from '../support/deadline.ts';
import { type Collectors, serverCollectorsOf } from './collectors.ts';
import { Inventory } from './inventory.ts';
import type { FleetOptions } from './options.ts';
import { ProbeListings } from './probe-listings.ts';
import { readCluster } from './read-cluster.ts';
import { ServerAccess, standaloneTarget } from './server-access.ts';
import { SettingsFile } from './settings/file.ts';
import type { Settings } from './settings/settings.ts';
import type { ClusterSnapshot, Snapshot } from './snapshot.ts';

export interface ReadRequest {
  readonly timeoutMs?: number;
  /** Read whatever the settings say. Without this and `ifEnabled`, those of the flags are. */
  readonly collectors?: Collectors;
  /** Read for each cluster whose settings have them on. */
  readonly ifEnabled?: Collectors | 'all';
  /** Only this cluster. */
  readonly cluster?: string;
  /** Only this server, as `host:port`. */
  readonly server?: string;
  /** One of many requests for a cluster or a server each, which can share the search for them. */
  readonly isProbe?: boolean;
}

function chosen({ collectors = new Set(), ifEnabled }: ReadRequest, enabled: Collectors): Collectors {
  if (!ifEnabled) return collectors;
  return new Set([...collectors, ...[...enabled].filter((name) => ifEnabled === 'all' || ifEnabled.has(name))]);
}

const givesSeries = (collectors: Collectors): boolean => serverCollectorsOf(collectors).some(({ samples }) => samples);

/** Whether the request reaches every server that a scrape of everything would. */
function readsEveryServer(request: ReadRequest, { base, specific }: Settings): boolean {
  const lists = [base, ...specific].flatMap(({ collectors }) => (collectors ? [collectors] : []));
  const isRead = (list: Collectors): boolean => givesSeries(chosen(request, list));
  return lists.some(isRead) && lists.every((list) => isRead(list) || !givesSeries(list));
}

/** Gathers snapshots. A failure becomes part of the snapshot; none is thrown. */
export class Fleet {
  readonly access: ServerAccess;
  readonly settings: SettingsFile;
  private readonly inventory: Inventory;
  private readonly probes: ProbeListings;
  private readonly logs = new ManagerLogs();
  private readonly inFlight = new Map<string, { snapshot: Promise<Snapshot>; deadline: Deadline }>();

  constructor(readonly options: FleetOptions) {
    this.inventory = new Inventory(options);
    this.probes = new ProbeListings(this.inventory);
    this.settings = new SettingsFile(options);
    this.access = new ServerAccess(options);
  }

  /** Requests that overlap share one reading, if that ends in time for the later one. */
  read(request: ReadRequest = {}): Promise<Snapshot> {
    const { timeoutMs = this.options.timeoutMs, ifEnabled } = request;
    const collectors = request.collectors ?? (ifEnabled ? undefined : this.options.collectors);
    const lists = [collectors, ifEnabled].map((list) => (typeof list === 'object' ? [...list].sort() : list));
    const key = JSON.stringify([request.cluster, request.server, lists]);
    const running = this.inFlight.get(key);
    if (running && running.deadline.remainingMs <= timeoutMs) return running.snapshot;
    const deadline = Deadline.in(timeoutMs);
    const snapshot = this.gather({ ...request, collectors }, deadline).finally(() => {
      if (this.inFlight.get(key)?.snapshot === snapshot) this.inFlight.delete(key);
    });
    this.inFlight.set(key, { snapshot, deadline });
    return snapshot;
  }

  async configs(): Promise<{ configs: ClusterConfig[]; skipped: readonly Skipped[]; settings: Settings }> {
    const settings = this.settings.refresh();
    const listing = this.inventory.list(Deadline.in(this.options.timeoutMs));
    const skipped = [...this.settings.faults, ...listing.skipped];
    return { configs: await Promise.all(listing.found.map(listing.load)), skipped, settings };
  }

  close(): Promise<void> {
    return this.access.close();
  }

  private async gather(request: ReadRequest, deadline: Deadline): Promise<Snapshot> {
    const { options, access } = this;
    const takenAt = Date.now();
    const startedAt = performance.now();
    const listing = request.isProbe ? await this.probes.listFor(request, deadline) : this.inventory.list(deadline);
    const settings = this.settings.refresh();
    const skipped = [...this.settings.faults, ...listing.skipped];
    const collectors = chosen(request, settings.base.collectors);
    const serverCollectors = serverCollectorsOf(collectors);
    const helpers = new HelperFolders(options.helperConfigDir);
    const shared = { ...options, ...listing, options, access, deadline, logs: this.logs, helpers, programs: new Map() };
    const read = (config: ClusterConfig): Promise<ClusterSnapshot> => {
      const own = settings.of(config);
      const list = own.collectors === settings.base.collectors ? collectors : chosen(request, own.collectors);
      const wanted = list === collectors ? serverCollectors : serverCollectorsOf(list);
      return readCluster(config, { ...shared, settings: own, collectors: list, serverCollectors: wanted });
    };
    const isWanted = ({ id }: { id: string }): boolean => request.server === undefined || id === request.server;

    const clusters = listing.found
      .filter(({ name }) => request.cluster === undefined || name === request.cluster)
      .map(async (found): Promise<ClusterSnapshot[]> => {
        const config = await listing.load(found);
        if (request.server === undefined) return [await read(config)];
        const servers = config.servers.filter(isWanted);
        return servers.length === 0 ? [] : [await read({ ...config, servers })];
      });
    const standalone = (request.cluster === undefined ? options.standalone : [])
      .map((server) => ({ ...standaloneTarget(server), heartbeat: settings.base.heartbeat }))
      .filter(isWanted)
      .map(async (target): Promise<ServerSnapshot> => {
        const { id, hostname, port } = target;
        // The verdict is for clusters; alone, it still says whether the server answers and replicates.
        const wanted =
          serverCollectors.length > 1 ? serverCollectors.filter(({ samples }) => samples) : serverCollectors;
        return { id, hostname, port, reading: wanted.length > 0 ? await access.read(target, wanted, deadline) : null };
      });
    const [clusterLists, servers] = await Promise.all([Promise.all(clusters), Promise.all(standalone)]);

    const isWhole = request.cluster === undefined && request.server === undefined;
    // A reading of every server shows which connections belong to servers that are gone from the configs.
    if (isWhole && readsEveryServer(request, settings)) access.closeUnusedSince(startedAt);
    return {
      takenAt,
      seconds: (performance.now() - startedAt) / 1000,
      collectors,
      clusters: clusterLists.flat(),
      standalone: servers,
      standaloneLabels: settings.base.labels,
      discovery: isWhole ? { clusterCount: listing.found.length, skipped } : null,
    };
  }
}
