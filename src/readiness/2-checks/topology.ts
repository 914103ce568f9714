import { mhaChannel } from '../../facts/server.ts';
import { addressOf } from '../../facts/topology.ts';
import { isTrue } from '../../mha/config-parameters.ts';
import { type ClusterState, hasSqlError, type LiveServer, type Replica } from '../cluster-state.ts';
import { type Finding, finding } from '../finding.ts';

function notAReplica({ id, facts: { channels } }: LiveServer): Finding {
  const why =
    channels.length === 0
      ? 'replicates from nobody'
      : channels.length > 1 || channels[0]?.name
        ? 'uses named or several replication channels'
        : 'has never connected to its source';
  return finding('several_masters', id, `${id} ${why}, so MHA takes it for a second master.`);
}

function* replicaFindings(
  { id, channel, config }: Replica,
  { cluster, master, survivors }: ClusterState,
): Generator<Finding> {
  const { topology, addresses } = cluster;
  const { source = null, isSourceKnownToMha } = topology.nodes.get(id) ?? {};
  if (hasSqlError(channel)) {
    const errno = Number(channel.columns.last_errno ?? channel.columns.last_sql_errno);
    yield finding('sql_thread_error', id, `The SQL thread of ${id} has stopped with error ${errno}.`);
  }
  if (!addresses.has(channel.sourceHost)) {
    yield finding(
      'server_unread',
      id,
      `The lookup of ${channel.sourceHost}, the source of ${id}, did not end in time.`,
    );
  } else if (!addressOf(addresses, channel.sourceHost)) {
    yield finding('host_unresolvable', id, `${id} replicates from ${channel.sourceHost}, which does not resolve here.`);
  } else if (!isSourceKnownToMha) {
    // A configured name whose own lookup failed has its finding already, and may well be the source.
    if (cluster.servers.every((server) => addressOf(addresses, server.config.connectTo))) {
      const address = `${channel.sourceHost}:${channel.sourcePort}`;
      yield finding(
        'source_not_in_config',
        id,
        `${id} replicates from ${address}, which is not an address in the config.`,
      );
    }
  } else if (master && source !== master.id) {
    const relay = survivors.find((server) => server.id === source);
    const isRelayDead = cluster.servers.find((server) => server.id === source)?.reading?.failure?.isDead;
    if (isRelayDead || (relay && !relay.facts.variables.isOn('read_only'))) {
      const state = isRelayDead ? 'dead' : 'writable';
      yield finding(
        'several_masters',
        source,
        `${source} is ${state} and has replicas, so MHA takes it for a second master.`,
      );
    }
    if (!isTrue(config.settings.multi_tier_slave))
      yield finding('chained_replica', id, `${id} follows ${source} and not the master.`);
  }
}

export function* topologyFindings(clusterState: ClusterState): Generator<Finding> {
  const { master, survivors, replicas, isComplete } = clusterState;
  const tops = survivors.filter((server) => !mhaChannel(server));
  // Without a known master, a single one of these may be just that.
  if (master || tops.length > 1) yield* tops.map(notAReplica);
  for (const replica of replicas) yield* replicaFindings(replica, clusterState);
  const hasKnownSources = replicas.every(({ id }) => clusterState.cluster.topology.nodes.get(id)?.isSourceKnownToMha);
  if (!master && isComplete && replicas.length > 0 && tops.length < 2 && hasKnownSources) {
    yield finding(
      'several_masters',
      null,
      'The replicas follow several servers, and not exactly one of those is writable.',
      {
        fix: "Change nothing until you know which server has the application's writes. `mha-exporter recover` tells which steps are safe.",
      },
    );
  }
}
