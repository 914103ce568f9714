import type { ClusterConfig } from '../mha/config.ts';
import { type ManagerContext, readManager } from '../mha/manager.ts';
import { readMarkers } from '../mha/markers.ts';
import { isProvisioning } from '../mha/provisioning.ts';
import type { Source } from '../mysql/source.ts';
import type { Deadline } from '../support/deadline.ts';
import type { Resolution } from '../support/resolver.ts';
import type { Collectors } from './collectors.ts';
import type { FleetOptions } from './options.ts';
import { memberTarget, type ServerAccess } from './server-access.ts';
import type { ClusterSnapshot, ManagerSnapshot, MemberSnapshot } from './snapshot.ts';
import { channelsOf, findTopology } from './topology.ts';

export interface ClusterContext extends ManagerContext {
  readonly options: FleetOptions;
  readonly collectors: Collectors;
  readonly sources: readonly Source<unknown>[];
  readonly access: ServerAccess;
  readonly deadline: Deadline;
}

async function readManagerFiles(config: ClusterConfig, context: ClusterContext): Promise<ManagerSnapshot> {
  const manager = await readManager(config, context);
  const markers = readMarkers(manager.workdir, config.app);
  return { manager, markers, provisioning: isProvisioning(config, manager, markers) };
}

export async function readCluster(config: ClusterConfig, context: ClusterContext): Promise<ClusterSnapshot> {
  const { access, deadline, sources, collectors } = context;
  const addresses = new Map<string, Resolution>();
  const lookups = new Map<string, Promise<Resolution | undefined>>();
  const lookUp = (host: string): Promise<Resolution | undefined> => {
    const lookup =
      lookups.get(host) ??
      access.resolve(host, deadline).then((resolution) => {
        if (resolution) addresses.set(host, resolution);
        return resolution;
      });
    lookups.set(host, lookup);
    return lookup;
  };

  const readMember = async (server: ClusterConfig['servers'][number]): Promise<MemberSnapshot> => {
    const { id, hostname, port, connectTo } = server;
    if (sources.length === 0) return { id, hostname, port, config: server, reading: null };
    const reading = await access.read(
      memberTarget(server, context.options.monitoring),
      sources,
      deadline,
      lookUp(connectTo),
    );
    const member = { id, hostname, port, config: server, reading };
    if (collectors.has('mha')) await Promise.all(channelsOf(member)?.map(({ sourceHost }) => lookUp(sourceHost)) ?? []);
    return member;
  };

  const [mha, servers] = await Promise.all([
    collectors.has('mha') ? readManagerFiles(config, context) : null,
    Promise.all(config.servers.map(readMember)),
  ]);
  const topology = findTopology(servers, addresses, mha?.manager.watching ?? null);
  return { name: config.name, config, mha, servers, addresses, topology };
}
