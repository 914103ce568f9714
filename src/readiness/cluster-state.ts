import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import { type MemberSnapshot, mhaChannel } from '../facts/server.ts';
import type { Channel } from '../mysql/collectors/coded/replica-status.ts';
import { dataOf } from '../mysql/collectors/collector.ts';
import { type FailoverFacts, failoverFacts } from '../mysql/collectors/verdict/failover-facts.ts';
import { modesOf } from './2-checks/mode.ts';
import { type PreflightStanding, standingOf, withHooksOf } from './hosts/standing.ts';
import { type Rebuff, rebuffOf } from './mha-login.ts';

export interface LiveServer extends MemberSnapshot {
  readonly facts: FailoverFacts;
}

export interface Replica extends LiveServer {
  readonly channel: Channel;
}

/** The cluster as MHA would sort it at the moment the master dies. */
export interface ClusterState {
  readonly cluster: ClusterFacts;
  readonly mha: ManagerSnapshot;
  readonly now: number;
  readonly master: MemberSnapshot | undefined;
  readonly liveMaster: LiveServer | undefined;
  /** The servers beside the master that would not let MHA in, by id. */
  readonly rebuffs: ReadonlyMap<string, Rebuff>;
  /** The servers beside the master that we could read and that MHA would find alive, in MHA's order. */
  readonly survivors: readonly LiveServer[];
  /** Those of them that MHA takes for replicas. */
  readonly replicas: readonly Replica[];
  /** Those that follow the master itself without an error: MHA's "alive slaves". */
  readonly managed: readonly Replica[];
  /** Every server is either read or certainly dead to MHA. */
  readonly isComplete: boolean;
  readonly preflight: PreflightStanding;
}

export function hasSqlError({ sqlRunning, columns }: Channel): boolean {
  return !sqlRunning && (columns.last_errno ?? columns.last_sql_errno ?? '0') !== '0';
}

/** For `candidate_master` and `no_master`, which MHA compares as numbers. */
export function isSet(value: string | undefined): boolean {
  return Number.parseFloat(value ?? '') >= 1;
}

export function clusterStateOf(cluster: ClusterFacts, mha: ManagerSnapshot, now: number): ClusterState {
  const { servers, topology } = cluster;
  const master = servers.find(({ id }) => id === topology.master);
  const rebuffs = new Map(
    servers.flatMap((server): [string, Rebuff][] => {
      const rebuff = master && server !== master ? rebuffOf(server, master) : undefined;
      return rebuff ? [[server.id, rebuff]] : [];
    }),
  );
  const looksDead = ({ id, reading }: MemberSnapshot): boolean =>
    !!reading?.failure?.isDead || rebuffs.get(id)?.takenAs === 'death';
  const live = servers.flatMap((server): LiveServer[] => {
    const facts = dataOf(server.reading, failoverFacts);
    return facts && !looksDead(server) ? [{ ...server, facts }] : [];
  });
  const survivors = live.filter(({ id }) => id !== topology.master);
  const replicas = survivors.flatMap((server): Replica[] => {
    const channel = mhaChannel(server);
    return channel ? [{ ...server, channel }] : [];
  });
  const managed = replicas.filter(
    ({ id, channel }) => topology.nodes.get(id)?.source === topology.master && !hasSqlError(channel),
  );
  const isComplete = live.length + servers.filter(looksDead).length === servers.length;
  const preflight = standingOf(
    cluster,
    mha,
    isComplete && managed.length > 0 ? modesOf({ managed })[0] : undefined,
    now,
  );
  return {
    cluster,
    mha: withHooksOf(preflight.result, cluster, mha),
    now,
    master,
    liveMaster: live.find(({ id }) => id === topology.master),
    rebuffs,
    survivors,
    replicas,
    managed,
    isComplete,
    preflight,
  };
}
