// Which server is the master. A switch by hand leaves nothing in the log, and a marker outlives any switch,
// so the log counts only beside what the servers show now.
import { successorIn } from '../mha/history.ts';
import type { LiveServer } from '../readiness/situation.ts';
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
  type Scene,
  sourceOf,
  successorOf,
  whyLeftBehind,
} from './scene.ts';

/** MHA takes the new master's old source away last of all, and not after a partial failover. */
export function hasLeftoverSource(server: LiveServer, scene: Scene): boolean {
  const channel = channelOf(server);
  if (!channel || server !== successorOf(scene)) return false;
  const { event, live } = scene;
  const old = live.find((each) => isOldMaster(each, scene));
  if (old && hasFollowedSince(old, server, scene)) return false;
  if (event?.result !== 'succeeded') return true;
  // With skip_reset_slave it stays after a whole failover too, as it was.
  return !channel.ioRunning && channel.columns.master_log_file === event.progress?.latestRead?.file;
}

/** Those that point at it, apart from any that a failover has only left where they were. */
export function supportersOf(server: LiveServer, scene: Scene): LiveServer[] {
  const wasLeft = (each: LiveServer): boolean =>
    hasLeftoverSource(each, scene) ||
    (isOldMaster(server, scene) && !channelOf(each)?.ioRunning && !!whyLeftBehind(each.id, scene));
  return followersOf(server, scene).filter((each) => !(successorIn(scene.event) && wasLeft(each)));
}

const isFollowed = (server: LiveServer, scene: Scene): boolean => supportersOf(server, scene).some(isReplicating);

/** A replica that only lacks read_only, as after a restart. One that an unfinished switch has opened shows more. */
function isMereReplica(server: LiveServer, scene: Scene): boolean {
  const source = scene.live.find(({ id }) => id === sourceOf(server, scene));
  if (!source || !isWritable(source) || sourceOf(source, scene) === server.id) return false;
  if (hasLeftoverSource(server, scene) && !isReplicating(server)) return false;
  if (supportersOf(server, scene).length > 0 && !server.config.settings.multi_tier_slave) return false;
  if (outwrites(server, source, scene)) return false;
  return holdsAllOf(source, server, scene) !== false || takesWrites(source, scene);
}

/** Making the rival read-only takes no writer away that the cluster needs. */
function outranks(server: LiveServer, rival: LiveServer, scene: Scene): boolean {
  if (supportersOf(rival, scene).length > 0 || outwrites(rival, server, scene)) return false;
  const signs = [
    isFollowed(server, scene),
    wasReplacedBy(rival, server, scene),
    lacksNothingOf(server, rival, scene),
    takesWrites(server, scene) && outwrites(server, rival, scene),
  ];
  // Each of them alone also fits a history in which the rival is the master.
  return signs.filter(Boolean).length >= 2;
}

/** The deposed master being the only writer does not make it the right one. */
function isBackAsMaster(old: LiveServer, scene: Scene): boolean {
  const successor = successorOf(scene);
  if (!successor) return scene.event?.result === 'succeeded' && isFollowed(old, scene);
  const isReplicaAgain = takesWrites(old, scene) && !hasLeftoverSource(successor, scene);
  if (lacksNothingOf(old, successor, scene) === false && !isReplicaAgain) return false;
  const followsIt =
    sourceOf(successor, scene) === old.id && (isReplicating(successor) || !hasLeftoverSource(successor, scene));
  return followsIt || hasFollowedSince(old, successor, scene);
}

/** A read-only server beside the only writer may be the master all the same, as after its restart. */
function mayBeMasterInstead(other: LiveServer, writer: LiveServer, scene: Scene): boolean {
  const isItsSource = sourceOf(writer, scene) === other.id && !hasLeftoverSource(writer, scene);
  if (!isItsSource && channelOf(other) && !hasLeftoverSource(other, scene)) return false;
  const lacksNothing = lacksNothingOf(writer, other, scene);
  if (takesWrites(writer, scene) && lacksNothing !== false) return false;
  const hasSupport = supportersOf(writer, scene).length > 0;
  if (isItsSource) return !hasSupport || (!!writer.config.settings.multi_tier_slave && !channelOf(other));
  if (hasSupport) return false;
  if (supportersOf(other, scene).length > 0) return true;
  if (wasReplacedBy(other, writer, scene) || takesWrites(writer, scene)) return false;
  return lacksNothing === false || (lacksNothing === undefined && writer === successorOf(scene));
}

function isSoleMaster(writer: LiveServer, scene: Scene): boolean {
  const { live, members, event, cluster } = scene;
  if (isOldMaster(writer, scene) && successorIn(event) && !isBackAsMaster(writer, scene)) return false;
  const sourceId = sourceOf(writer, scene);
  const isUnread = members.some(({ id }) => id === sourceId) && !live.some(({ id }) => id === sourceId);
  // A writable replica of a dead master has not been promoted by that.
  if (isUnread && !hasLeftoverSource(writer, scene) && supportersOf(writer, scene).length === 0) return false;
  const { master } = cluster.topology;
  const isOthersMasterUnread = master !== null && !live.some(({ id }) => id === master);
  if (isOthersMasterUnread && writer !== successorOf(scene) && supportersOf(writer, scene).length === 0) return false;
  return live.every((other) => other === writer || isWritable(other) || !mayBeMasterInstead(other, writer, scene));
}

/** Its own replicas have more of its log than it has, as after a restore or a power loss. */
export function replicasAheadOf(server: LiveServer, scene: Scene): LiveServer[] {
  return followersOf(server, scene).filter(
    (each) => !isWithinLogOf(server, each, scene) || hasLostWhatItSent(server, each),
  );
}

function findLikeliest(scene: Scene): LiveServer | undefined {
  const { live, cluster } = scene;
  const writable = live.filter(isWritable);
  const watched = writable.find((server) => server.id === cluster.topology.master && isWatched(server, scene));
  if (watched)
    return writable.some((each) => !channelOf(each) && outwrites(each, watched, scene)) ? undefined : watched;
  const contenders = writable.filter((server) => !isMereReplica(server, scene));
  const [winner, second] = contenders.filter((server) =>
    contenders.every((rival) => rival === server || outranks(server, rival, scene)),
  );
  return winner && !second && isSoleMaster(winner, scene) ? winner : undefined;
}

/** Undefined unless only one answer fits. */
export function findWriter(scene: Scene): LiveServer | undefined {
  const { master } = scene.evidence;
  if (master) return scene.live.find(({ id }) => id === master);
  const writer = findLikeliest(scene);
  return writer && replicasAheadOf(writer, scene).length === 0 ? writer : undefined;
}
