import { formatAddress } from '../support/address.ts';
import type { Resolution } from '../support/resolver.ts';
import { channelsOf, type MemberSnapshot, mhaChannel, variablesOf } from './server.ts';

export type Role = 'master' | 'replica' | 'unknown';

export interface TopologyNode {
  readonly role: Role;
  /** The configured server that it replicates from, or that source's own `host:port` if there is none. */
  readonly source: string | null;
  /** Whether MHA, which compares addresses, finds that source in the config. */
  readonly isSourceKnownToMha: boolean;
}

export interface Topology {
  /** The server that the replicas follow, whether or not it answers. */
  readonly master: string | null;
  readonly nodes: ReadonlyMap<string, TopologyNode>;
}

export function addressOf(addresses: ReadonlyMap<string, Resolution>, host: string): string | undefined {
  const resolution = addresses.get(host);
  return resolution && 'address' in resolution ? resolution.address : undefined;
}

function findSource(
  server: MemberSnapshot,
  servers: readonly MemberSnapshot[],
  addresses: ReadonlyMap<string, Resolution>,
): Omit<TopologyNode, 'role'> {
  const channel = mhaChannel(server) ?? channelsOf(server)?.find(({ sourceHost }) => sourceHost !== '');
  if (!channel) return { source: null, isSourceKnownToMha: false };
  const { sourceHost, sourcePort, columns } = channel;
  const address = addressOf(addresses, sourceHost);
  const known = servers.find(
    ({ port, config }) =>
      port === sourcePort && address !== undefined && addressOf(addresses, config.connectTo) === address,
  );
  // A replica that goes through a virtual IP or a second interface still shows whom it follows.
  const likely =
    known ??
    servers.find(({ hostname, port }) => hostname === sourceHost && port === sourcePort) ??
    servers.find(
      (other) =>
        other !== server && channel.ioRunning && variablesOf(other)?.get('server_id') === columns.master_server_id,
    );
  return { source: likely?.id ?? formatAddress(sourceHost, sourcePort), isSourceKnownToMha: known !== undefined };
}

function findMaster(
  servers: readonly MemberSnapshot[],
  sources: ReadonlyMap<string, string | null>,
  watching: string | null,
): MemberSnapshot | undefined {
  const isTop = (server: MemberSnapshot): boolean => channelsOf(server) !== undefined && !sources.get(server.id);
  const isReadOnly = (server: MemberSnapshot): boolean => variablesOf(server)?.isOn('read_only') ?? false;
  const followed = new Set(sources.values());
  const leaders = servers.filter(({ id }) => followed.has(id));
  const tops = servers.filter(isTop);
  // With nobody left to follow it and no answer from it, only the manager knows the master.
  const pool =
    leaders.length > 0
      ? leaders
      : tops.length > 0
        ? tops
        : servers.filter((server) => server.hostname === watching && !sources.get(server.id));
  // The first two are MHA's rules. The others settle cases in which MHA would refuse to start.
  const narrowings = [
    pool,
    pool.filter((server) => !(mhaChannel(server) && isReadOnly(server))),
    pool.filter(isTop),
    pool.filter(({ hostname }) => hostname === watching),
    pool.filter((server) => isTop(server) && !isReadOnly(server)),
  ];
  return narrowings.find((matches) => matches.length === 1)?.[0];
}

/** Who follows whom, from what the servers say. The config says only who belongs. */
export function findTopology(
  servers: readonly MemberSnapshot[],
  addresses: ReadonlyMap<string, Resolution>,
  watching: string | null,
): Topology {
  const links = servers.map((server) => ({ server, ...findSource(server, servers, addresses) }));
  const master = findMaster(servers, new Map(links.map(({ server, source }) => [server.id, source])), watching);
  const nodes = links.map(({ server, source, isSourceKnownToMha }): [string, TopologyNode] => {
    const isRead = channelsOf(server) !== undefined;
    const role = server === master && isRead ? 'master' : source ? 'replica' : 'unknown';
    return [server.id, { role, source, isSourceKnownToMha }];
  });
  return { master: master?.id ?? null, nodes: new Map(nodes) };
}
