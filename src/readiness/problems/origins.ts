import { isIP } from 'node:net';
import type { MemberSnapshot } from '../../facts/server.ts';
import { addressOf } from '../../facts/topology.ts';
import { namesOf } from '../../mysql/collectors/verdict/host-pattern.ts';
import type { ClusterState, Replica } from '../cluster-state.ts';

/** Where the connections of a replica come from, as another server sees them. */
export interface Origins {
  /** Each possibility, as the names that an account's host can match. */
  readonly choices: readonly (readonly string[])[];
  /** They were seen on the master, and not just taken from the config. */
  readonly isSeen: boolean;
}

export function configuredNames({ hostname, config }: MemberSnapshot, { cluster }: ClusterState): string[] {
  return [addressOf(cluster.addresses, config.connectTo) ?? config.connectTo, hostname];
}

const isNameOf = (names: readonly string[], host: string): boolean =>
  names.some((name) => name === host || (!isIP(name) && !isIP(host) && name.split('.')[0] === host.split('.')[0]));

/** A host with several interfaces need not connect from the address in the config. */
export function originsOf(replica: Replica, clusterState: ClusterState): Origins {
  const own = configuredNames(replica, clusterState);
  const bound = replica.channel.columns.master_bind;
  if (bound && isIP(bound)) return { choices: [[bound]], isSeen: true };
  const readers = replica.channel.ioRunning ? (clusterState.liveMaster?.facts.followers.readers ?? []) : [];
  const hosts = new Set(
    readers.filter(({ user }) => user === replica.channel.columns.master_user).map(({ host }) => host),
  );
  const match = [...hosts].find((host) => isNameOf(own, host));
  if (match) return { choices: [[...own, match]], isSeen: true };
  const unclaimed = [...hosts].filter(
    (host) => !clusterState.replicas.some((other) => isNameOf(configuredNames(other, clusterState), host)),
  );
  if (unclaimed.length === 0) return { choices: [own], isSeen: false };
  // A name hides the address, which is then most likely the configured one.
  return { choices: unclaimed.map((host) => (isIP(host) ? [host] : [...namesOf(host), ...own])), isSeen: true };
}
