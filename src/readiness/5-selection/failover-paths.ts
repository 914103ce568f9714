import { hasBacklog } from '../../mysql/collectors/coded/replica-status.ts';
import { type Mode, modesOf } from '../2-checks/mode.ts';
import type { ClusterState, Replica } from '../cluster-state.ts';
import { chooseNewMaster } from './new-master.ts';
import { compare, furthest, isCloseBehind, received } from './positions.ts';

/** One way that a failover can go, as far as the master's death settles it. */
export interface FailoverPath {
  readonly mode: Mode;
  /** The latest replica, from which the others get what they lack. */
  readonly base: Replica;
  readonly promoted: Replica;
  /** It has received less than the base. */
  readonly isPromotedBehind: boolean;
}

export interface FailoverPaths {
  /** Whom MHA promotes if the replicas stay as they are now. */
  readonly likeliest: Replica | undefined;
  readonly all: readonly FailoverPath[];
  /** Why MHA may find nobody to promote; undefined if it always finds one. */
  readonly deadEnd: string | undefined;
}

/** Those at the front, and those that are receiving and would be level with them by the time MHA looks. */
function levelReplicas(managed: readonly Replica[]): Replica[] {
  const front = furthest(managed.map(received));
  if (!front) return [];
  return managed.filter(
    (replica) =>
      compare(received(replica), front) === 0 || (replica.channel.ioRunning && isCloseBehind(received(replica), front)),
  );
}

/**
 * The sets of replicas that may turn out to be latest: those that are level now, or any that get a
 * last commit alone. MHA takes only a base and a new master from the set, so pairs stand for larger ones.
 */
function latestSets(managed: readonly Replica[]): Replica[][] {
  const level = levelReplicas(managed);
  const receiving = managed.filter(({ channel }) => channel.ioRunning);
  const pairs = receiving.flatMap((first, index) => receiving.slice(index + 1).map((second) => [first, second]));
  return [level, ...receiving.map((replica) => [replica]), ...pairs];
}

const isHeldBack = ({ channel, facts }: Replica): boolean =>
  hasBacklog(channel) && (channel.delaySeconds > 0 || !!facts.locks?.awaited);

/** With GTID it is the one that has applied most, and under load that can be any whose SQL thread is free. */
function basesAmong(latest: readonly Replica[], mode: Mode): readonly Replica[] {
  const free = latest.filter((replica) => !isHeldBack(replica));
  return mode === 'gtid' && free.length > 0 ? free : latest.slice(0, 1);
}

export function failoverPathsOf(clusterState: ClusterState): FailoverPaths {
  const all = new Map<string, FailoverPath>();
  const outcomes: (Replica | undefined)[] = [];
  let deadEnd: string | undefined;
  for (const mode of modesOf(clusterState)) {
    for (const latest of latestSets(clusterState.managed)) {
      for (const base of latest.length > 0 ? basesAmong(latest, mode) : [undefined]) {
        const choice = chooseNewMaster(clusterState, { mode, latest, base });
        outcomes.push(...choice.promoted);
        for (const promoted of choice.promoted) {
          if (promoted && base) {
            const isPromotedBehind = !latest.includes(promoted);
            all.set(`${mode} ${base.id} ${promoted.id} ${isPromotedBehind}`, {
              mode,
              base,
              promoted,
              isPromotedBehind,
            });
          } else deadEnd ??= choice.objections.join('; ');
        }
      }
    }
  }
  return { likeliest: outcomes.find(Boolean), all: [...all.values()], deadEnd };
}
