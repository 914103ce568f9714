import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import type { MemberSnapshot } from '../facts/server.ts';
import { mhaChannel } from '../facts/server.ts';
import { isTrue } from '../mha/config-parameters.ts';
import { dataOf } from '../mysql/source.ts';
import { type FailoverFacts, failoverFacts } from '../mysql/sources/failover-facts.ts';
import type { Channel } from '../mysql/sources/replica-status.ts';

export interface LiveServer extends MemberSnapshot {
  readonly facts: FailoverFacts;
}

export interface Replica extends LiveServer {
  readonly channel: Channel;
}

/** The cluster as MHA would sort it at the moment the master dies. */
export interface Situation {
  readonly cluster: ClusterFacts;
  readonly mha: ManagerSnapshot;
  readonly now: number;
  readonly master: MemberSnapshot | undefined;
  readonly liveMaster: LiveServer | undefined;
  /** The servers beside the master that could be read, in MHA's order. */
  readonly survivors: readonly LiveServer[];
  /** Those of them that MHA takes for replicas. */
  readonly replicas: readonly Replica[];
  /** Those that follow the master itself without an error: MHA's "alive slaves". */
  readonly managed: readonly Replica[];
  /** Every server is either read or certainly dead. */
  readonly isComplete: boolean;
}

export function hasSqlError({ sqlRunning, columns }: Channel): boolean {
  return !sqlRunning && (columns.last_errno ?? columns.last_sql_errno ?? '0') !== '0';
}

export function situationOf(cluster: ClusterFacts, mha: ManagerSnapshot, now: number): Situation {
  const { servers, topology } = cluster;
  const live = servers.flatMap((server): LiveServer[] => {
    const facts = dataOf(server.reading, failoverFacts);
    return facts ? [{ ...server, facts }] : [];
  });
  const survivors = live.filter(({ id }) => id !== topology.master);
  const replicas = survivors.flatMap((server): Replica[] => {
    const channel = mhaChannel(server);
    return channel ? [{ ...server, channel }] : [];
  });
  return {
    cluster,
    mha,
    now,
    master: servers.find(({ id }) => id === topology.master),
    liveMaster: live.find(({ id }) => id === topology.master),
    survivors,
    replicas,
    managed: replicas.filter(
      ({ id, channel }) => topology.nodes.get(id)?.source === topology.master && !hasSqlError(channel),
    ),
    isComplete: servers.every(({ reading }) => reading?.failure?.isDead || dataOf(reading, failoverFacts)),
  };
}

/** MHA's GTID failover, which needs no relay logs. MariaDB never qualifies. */
export function usesGtidFailover({ managed }: Situation): boolean {
  return (
    managed.every(
      ({ facts, channel }) => facts.variables.get('gtid_mode') === 'ON' && channel.columns.executed_gtid_set,
    ) &&
    managed.some(
      ({ channel, config }) => channel.columns.auto_position === '1' || isTrue(config.settings.use_gtid_auto_pos),
    )
  );
}
