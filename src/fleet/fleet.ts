import type { ServerSnapshot } from '../facts/server.ts';
import type { ClusterConfig } from '../mha/config.ts';
import type { Skipped } from '../mha/discovery.ts';
import { HelperFolders } from '../mha/helper/usage.ts';
import { ManagerLogs } from '../mha/log-files.ts';
import { Deadline } from '../support/deadline.ts';
import { type Collectors, sourcesOf } from './collectors.ts';
import { Inventory } from './inventory.ts';
import type { FleetOptions } from './options.ts';
import { readCluster } from './read-cluster.ts';
import { ServerAccess, standaloneTarget } from './server-access.ts';
import type { ClusterSnapshot, Snapshot } from './snapshot.ts';

export interface ReadRequest {
  readonly timeoutMs?: number;
  readonly collectors?: Collectors;
  /** Only this cluster. */
  readonly cluster?: string;
  /** Only this server, as `host:port`. */
  readonly server?: string;
}

/** Gathers snapshots. A failure becomes part of the snapshot; none is thrown. */
export class Fleet {
  readonly access: ServerAccess;
  private readonly inventory: Inventory;
  private readonly logs = new ManagerLogs();
  private readonly inFlight = new Map<string, { snapshot: Promise<Snapshot>; deadline: Deadline }>();

  constructor(readonly options: FleetOptions) {
    this.inventory = new Inventory(options);
    this.access = new ServerAccess(options);
  }

  /** Requests that overlap share one reading, if that ends in time for the later one. */
  read(request: ReadRequest = {}): Promise<Snapshot> {
    const { timeoutMs = this.options.timeoutMs, collectors = this.options.collectors } = request;
    const key = JSON.stringify([request.cluster, request.server, [...collectors].sort()]);
    const running = this.inFlight.get(key);
    if (running && running.deadline.remainingMs <= timeoutMs) return running.snapshot;
    const deadline = Deadline.in(timeoutMs);
    const snapshot = this.gather(request, collectors, deadline).finally(() => {
      if (this.inFlight.get(key)?.snapshot === snapshot) this.inFlight.delete(key);
    });
    this.inFlight.set(key, { snapshot, deadline });
    return snapshot;
  }

  async configs(): Promise<{ configs: ClusterConfig[]; skipped: readonly Skipped[] }> {
    const listing = this.inventory.list(Deadline.in(this.options.timeoutMs));
    return { configs: await Promise.all(listing.found.map(listing.load)), skipped: listing.skipped };
  }

  close(): Promise<void> {
    return this.access.close();
  }

  private async gather(request: ReadRequest, collectors: Collectors, deadline: Deadline): Promise<Snapshot> {
    const { options, access } = this;
    const takenAt = Date.now();
    const startedAt = performance.now();
    const listing = this.inventory.list(deadline);
    const sources = sourcesOf(collectors);
    const helpers = new HelperFolders(options.helperConfigDir);
    const context = {
      ...options,
      ...listing,
      options,
      collectors,
      sources,
      access,
      deadline,
      logs: this.logs,
      helpers,
    };
    const isWanted = ({ id }: { id: string }): boolean => request.server === undefined || id === request.server;

    const clusters = listing.found
      .filter(({ name }) => request.cluster === undefined || name === request.cluster)
      .map(async (found): Promise<ClusterSnapshot[]> => {
        const config = await listing.load(found);
        if (request.server === undefined) return [await readCluster(config, context)];
        const servers = config.servers.filter(isWanted);
        return servers.length === 0 ? [] : [await readCluster({ ...config, servers }, context)];
      });
    const standalone = (request.cluster === undefined ? options.standalone : [])
      .map(standaloneTarget)
      .filter(isWanted)
      .map(async (target): Promise<ServerSnapshot> => {
        const { id, hostname, port } = target;
        // The verdict is for clusters; alone, it still says whether the server answers and replicates.
        const wanted = sources.length > 1 ? sources.filter(({ samples }) => samples) : sources;
        return { id, hostname, port, reading: wanted.length > 0 ? await access.read(target, wanted, deadline) : null };
      });
    const [clusterLists, servers] = await Promise.all([Promise.all(clusters), Promise.all(standalone)]);

    const isWhole = request.cluster === undefined && request.server === undefined;
    // A reading of every server shows which connections belong to servers that are gone from the configs.
    if (isWhole && sources.some(({ samples }) => samples)) access.closeUnusedSince(startedAt);
    return {
      takenAt,
      seconds: (performance.now() - startedAt) / 1000,
      collectors,
      clusters: clusterLists.flat(),
      standalone: servers,
      discovery: isWhole ? { clusterCount: listing.found.length, skipped: listing.skipped } : null,
    };
  }
}
