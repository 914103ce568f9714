import { addressOf } from '../../facts/topology.ts';
import type { ServerConfig } from '../../mha/config-servers.ts';
import { shorten } from '../../support/text.ts';
import type { ClusterState, LiveServer } from '../cluster-state.ts';
import { type Finding, finding } from '../finding.ts';

function hostsOf(servers: readonly ServerConfig[], { cluster }: ClusterState): (string | undefined)[] {
  return servers.flatMap(({ hostname, connectTo }) => [hostname, addressOf(cluster.addresses, connectTo)]);
}

/** How many of the master's replicas are binlog servers. mysqlbinlog reads without signing on as one. */
function attachedBinlogServers({ facts: { followers } }: LiveServer, clusterState: ClusterState): number {
  const { servers, binlogServers } = clusterState.cluster.config;
  const [own, shared] = [hostsOf(binlogServers, clusterState), hostsOf(servers, clusterState)];
  const reading = followers.readers.filter(({ host }) => own.includes(host) && !shared.includes(host)).length;
  const unsigned = Math.max(0, followers.readers.length - (followers.attached?.length ?? 0));
  return Math.max(0, reading - unsigned);
}

/** MHA repoints only the replicas that its config lists. */
export function* unlistedReplicaFindings(clusterState: ClusterState): Generator<Finding> {
  const { liveMaster: master, survivors, replicas, cluster } = clusterState;
  const attached = master?.facts.followers.attached;
  // A configured server that we could not read may be any of them.
  if (!attached || survivors.length + 1 < cluster.servers.filter(({ reading }) => !reading?.failure?.isDead).length)
    return;
  const knownIds = survivors.map(({ facts }) => facts.variables.get('server_id'));
  const knownHosts = hostsOf([...cluster.config.servers, ...cluster.config.binlogServers], clusterState);
  const expected = replicas.filter(
    ({ id, channel }) => channel.ioRunning && cluster.topology.nodes.get(id)?.source === master.id,
  );
  const isCountTooHigh = attached.length > expected.length + attachedBinlogServers(master, clusterState);
  const deadIds = cluster.servers.filter(({ reading }) => reading?.failure?.isDead).map(({ id }) => id);
  const unlistedReplicas = attached.filter(({ serverId, host }) =>
    serverId === null ? !knownHosts.includes(host) : !knownIds.includes(serverId) && !deadIds.includes(host),
  );
  if (unlistedReplicas.length === 0 || !isCountTooHigh) return;
  const names = new Set(unlistedReplicas.map(({ serverId, host }) => host || `server_id ${serverId}`));
  const message = `The master has more replicas than the config lists: ${shorten([...names].join(', '), 200)}.`;
  // A bare connection may be a backup that is reading the binary log.
  const certain = unlistedReplicas.some(({ serverId }) => serverId !== null);
  yield finding('replica_not_in_config', master.id, message, { certain });
}
