// Which server is the master. A switch by hand leaves nothing in the log, and a marker outlives any switch,
// so the log counts only beside what the servers show now.
import { successorIn } from '../mha/history.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import {
  hasFollowedSince,
  hasLostWhatItSent,
  holdsAllOf,
  lacksNothingOf,
  outwrites,
  takesWrites,
  wasReplacedBy,
} from './lineage.ts';
import { isWithinLogOf } from './positions.ts';
import {
  channelOf,
  followersOf,
  isOldMaster,
  isReplicating,
  isWatched,
  isWritable,
  type RecoveryState,
  sourceOf,
  successorOf,
  whyLeftBehind,
} from './state.ts';

/** MHA takes the new master's old source away last of all, and not after a partial failover. */
export function hasLeftoverSource(server: LiveServer, recoveryState: RecoveryState): boolean {
  const channel = channelOf(server);
  if (!channel || server !== successorOf(recoveryState)) return false;
  const { event, live } = recoveryState;
  const old = live.find((each) => isOldMaster(each, recoveryState));
  if (old && hasFollowedSince(old, server, recoveryState)) return false;
  if (event?.result !== 'succeeded') return true;
  // With skip_reset_slave it stays after a whole failover too, as it was.
  return !channel.ioRunning && channel.columns.master_log_file === event.progress?.latestRead?.file;
}

/** Those that point at it, apart from any that a failover has only left where they were. */
export function supportersOf(server: LiveServer, recoveryState: RecoveryState): LiveServer[] {
  const wasLeft = (each: LiveServer): boolean =>
    hasLeftoverSource(each, recoveryState) ||
    (isOldMaster(server, recoveryState) && !channelOf(each)?.ioRunning && !!whyLeftBehind(each.id, recoveryState));
  return followersOf(server, recoveryState).filter((each) => !(successorIn(recoveryState.event) && wasLeft(each)));
}

const isFollowed = (server: LiveServer, recoveryState: RecoveryState): boolean =>
  supportersOf(server, recoveryState).some(isReplicating);

/** A replica that only lacks read_only, as after a restart. One that an unfinished switch has opened shows more. */
function isMereReplica(server: LiveServer, recoveryState: RecoveryState): boolean {
  const source = recoveryState.live.find(({ id }) => id === sourceOf(server, recoveryState));
  if (!source || !isWritable(source) || sourceOf(source, recoveryState) === server.id) return false;
  if (hasLeftoverSource(server, recoveryState) && !isReplicating(server)) return false;
  if (supportersOf(server, recoveryState).length > 0 && !server.config.settings.multi_tier_slave) return false;
  if (outwrites(server, source, recoveryState)) return false;
  return holdsAllOf(source, server, recoveryState) !== false || takesWrites(source, recoveryState);
}

/** Making the rival read-only takes no writer away that the cluster needs. */
function outranks(server: LiveServer, rival: LiveServer, recoveryState: RecoveryState): boolean {
  if (supportersOf(rival, recoveryState).length > 0 || outwrites(rival, server, recoveryState)) return false;
  const signs = [
    isFollowed(server, recoveryState),
    wasReplacedBy(rival, server, recoveryState),
    lacksNothingOf(server, rival, recoveryState),
    takesWrites(server, recoveryState) && outwrites(server, rival, recoveryState),
  ];
  // Each of them alone also fits a history in which the rival is the master.
  return signs.filter(Boolean).length >= 2;
}

/** The deposed master being the only writer does not make it the right one. */
function isBackAsMaster(old: LiveServer, recoveryState: RecoveryState): boolean {
  const successor = successorOf(recoveryState);
  if (!successor) return recoveryState.event?.result === 'succeeded' && isFollowed(old, recoveryState);
  const isReplicaAgain = takesWrites(old, recoveryState) && !hasLeftoverSource(successor, recoveryState);
  if (lacksNothingOf(old, successor, recoveryState) === false && !isReplicaAgain) return false;
  const followsIt =
    sourceOf(successor, recoveryState) === old.id &&
    (isReplicating(successor) || !hasLeftoverSource(successor, recoveryState));
  return followsIt || hasFollowedSince(old, successor, recoveryState);
}

/** A read-only server beside the only writer may be the master all the same, as after its restart. */
function mayBeMasterInstead(other: LiveServer, writer: LiveServer, recoveryState: RecoveryState): boolean {
  const isItsSource = sourceOf(writer, recoveryState) === other.id && !hasLeftoverSource(writer, recoveryState);
  if (!isItsSource && channelOf(other) && !hasLeftoverSource(other, recoveryState)) return false;
  const lacksNothing = lacksNothingOf(writer, other, recoveryState);
  if (takesWrites(writer, recoveryState) && lacksNothing !== false) return false;
  const hasSupport = supportersOf(writer, recoveryState).length > 0;
  if (isItsSource) return !hasSupport || (!!writer.config.settings.multi_tier_slave && !channelOf(other));
  if (hasSupport) return false;
  if (supportersOf(other, recoveryState).length > 0) return true;
  if (wasReplacedBy(other, writer, recoveryState) || takesWrites(writer, recoveryState)) return false;
  return lacksNothing === false || (lacksNothing === undefined && writer === successorOf(recoveryState));
}

function isSoleMaster(writer: LiveServer, recoveryState: RecoveryState): boolean {
  const { live, members, event, cluster } = recoveryState;
  if (isOldMaster(writer, recoveryState) && successorIn(event) && !isBackAsMaster(writer, recoveryState)) return false;
  const sourceId = sourceOf(writer, recoveryState);
  const isUnread = members.some(({ id }) => id === sourceId) && !live.some(({ id }) => id === sourceId);
  // A writable replica of a dead master has not been promoted by that.
  if (isUnread && !hasLeftoverSource(writer, recoveryState) && supportersOf(writer, recoveryState).length === 0)
    return false;
  const { master } = cluster.topology;
  const isOthersMasterUnread = master !== null && !live.some(({ id }) => id === master);
  if (isOthersMasterUnread && writer !== successorOf(recoveryState) && supportersOf(writer, recoveryState).length === 0)
    return false;
  return live.every(
    (other) => other === writer || isWritable(other) || !mayBeMasterInstead(other, writer, recoveryState),
  );
}

/** Its own replicas have more of its log than it has, as after a restore or a power loss. */
export function replicasAheadOf(server: LiveServer, recoveryState: RecoveryState): LiveServer[] {
  return followersOf(server, recoveryState).filter(
    (each) => !isWithinLogOf(server, each, recoveryState) || hasLostWhatItSent(server, each),
  );
}

function findLikeliest(recoveryState: RecoveryState): LiveServer | undefined {
  const { live, cluster } = recoveryState;
  const writable = live.filter(isWritable);
  const watched = writable.find((server) => server.id === cluster.topology.master && isWatched(server, recoveryState));
  if (watched)
    return writable.some((each) => !channelOf(each) && outwrites(each, watched, recoveryState)) ? undefined : watched;
  const contenders = writable.filter((server) => !isMereReplica(server, recoveryState));
  const [winner, second] = contenders.filter((server) =>
    contenders.every((rival) => rival === server || outranks(server, rival, recoveryState)),
  );
  return winner && !second && isSoleMaster(winner, recoveryState) ? winner : undefined;
}

/** Undefined unless only one answer fits. */
export function findWriter(recoveryState: RecoveryState): LiveServer | undefined {
  const { master } = recoveryState.evidence;
  if (master) return recoveryState.live.find(({ id }) => id === master);
  const writer = findLikeliest(recoveryState);
  return writer && replicasAheadOf(writer, recoveryState).length === 0 ? writer : undefined;
}
