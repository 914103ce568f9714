import { addressOf } from '../../facts/topology.ts';
import { shorten } from '../../support/text.ts';
import { type Finding, finding } from '../finding.ts';
import type { Situation } from '../situation.ts';

/** MHA repoints only the replicas that its config lists. */
export function* strangerFindings({ liveMaster: master, survivors, replicas, cluster }: Situation): Generator<Finding> {
  const attached = master?.facts.followers.attached;
  // A configured server that we could not read may be any of them.
  if (!attached || survivors.length + 1 < cluster.servers.filter(({ reading }) => !reading?.failure?.isDead).length)
    return;
  const knownIds = survivors.map(({ facts }) => facts.variables.get('server_id'));
  const knownHosts = [...cluster.config.servers, ...cluster.config.binlogServers].flatMap(({ hostname, connectTo }) => [
    hostname,
    addressOf(cluster.addresses, connectTo),
  ]);
  const expected = replicas.filter(
    ({ id, channel }) => channel.ioRunning && cluster.topology.nodes.get(id)?.source === master.id,
  );
  const isCountTooHigh = attached.length > expected.length + cluster.config.binlogServers.length;
  const deadIds = cluster.servers.filter(({ reading }) => reading?.failure?.isDead).map(({ id }) => id);
  const strangers = attached.filter(({ serverId, host }) =>
    serverId === null ? !knownHosts.includes(host) : !knownIds.includes(serverId) && !deadIds.includes(host),
  );
  if (strangers.length === 0 || !isCountTooHigh) return;
  const names = new Set(strangers.map(({ serverId, host }) => host || `server_id ${serverId}`));
  const message = `The master has more replicas than the config lists: ${shorten([...names].join(', '), 200)}.`;
  // A bare connection may be a backup that is reading the binary log.
  const certain = strangers.some(({ serverId }) => serverId !== null);
  yield finding('replica_not_in_config', master.id, message, { certain });
}
