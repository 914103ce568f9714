// What two servers show of each other. MariaDB has GTIDs also where replication does not use them.

import { versionOf } from '../facts/server.ts';
import { type MariaDbGtid, parseGtidSet, parseMariaDbGtids, subtractGtids } from '../mysql/dialect/gtid.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import { gtidsOf, withoutSources } from '../readiness/problems/gtid-sets.ts';
import { channelOf, hasGtids, inspectionOf, isOldMaster, type RecoveryState, sourceOf, successorOf } from './state.ts';

function mariaDbGtids({ facts }: LiveServer, ...names: string[]): MariaDbGtid[] {
  return names.flatMap((name) => parseMariaDbGtids(facts.variables.get(name) ?? ''));
}

const wroteIt =
  ({ facts }: LiveServer) =>
  ({ serverId }: MariaDbGtid): boolean =>
    serverId === facts.variables.get('server_id');

/** The last transactions that `author` wrote, which `holder` has and the binary log of `other` has not. */
export function mariaDbSurplus(author: LiveServer, holder: LiveServer, other: LiveServer): string[] {
  const known = mariaDbGtids(other, 'gtid_binlog_state').filter(wroteIt(author));
  return mariaDbGtids(holder, 'gtid_binlog_state')
    .filter(wroteIt(author))
    .filter(({ domain, sequence }) => !known.some((each) => each.domain === domain && each.sequence >= sequence))
    .map(({ domain, serverId, sequence }) => `${domain}-${serverId}-${sequence}`);
}

export function hasMariaDbGtidsOf(author: LiveServer): boolean {
  return mariaDbGtids(author, 'gtid_binlog_state').some(wroteIt(author));
}

/** Undefined where no GTIDs tell. A replica that is receiving may have been read a moment after its source. */
export function holdsAllOf(holder: LiveServer, other: LiveServer, recoveryState: RecoveryState): boolean | undefined {
  const isReceiving = sourceOf(other, recoveryState) === holder.id && !!channelOf(other)?.ioRunning;
  if (hasGtids(holder) && hasGtids(other)) {
    const { executed, retrieved } = gtidsOf(other);
    const fresh = isReceiving ? [holder.facts.variables.get('server_uuid')] : [];
    return [executed, retrieved].every(
      (set) => withoutSources(subtractGtids(set, gtidsOf(holder).executed), fresh).size === 0,
    );
  }
  if (!versionOf(holder).isMariaDb || !versionOf(other).isMariaDb) return undefined;
  const [held = [], wanted = []] = [holder, other].map((each) =>
    mariaDbGtids(each, 'gtid_binlog_state', 'gtid_slave_pos'),
  );
  const holdsAll = wanted
    .filter((gtid) => !(isReceiving && wroteIt(holder)(gtid)))
    .every(({ domain, serverId, sequence }) =>
      held.some((each) => each.domain === domain && each.serverId === serverId && each.sequence >= sequence),
    );
  // A server that does not log what it replicates has no whole record of it.
  return holdsAll || (holder.facts.variables.isOn('log_slave_updates') ? false : undefined);
}

/** The replica has transactions that this server wrote, and that this server no longer has. */
export function hasLostWhatItSent(source: LiveServer, replica: LiveServer): boolean {
  if (channelOf(replica)?.ioRunning || !hasGtids(source)) return false;
  const uuids = [source.facts.variables.get('server_uuid'), channelOf(replica)?.columns.master_uuid];
  const ahead = subtractGtids(gtidsOf(replica).executed, gtidsOf(source).executed);
  return withoutSources(ahead, uuids).size < ahead.size;
}

/** The old master holds what another server wrote after the failover, so the log's account of it is out of date. */
export function hasFollowedSince(old: LiveServer, successor: LiveServer, { event, evidence }: RecoveryState): boolean {
  if (hasGtids(old)) {
    const atPromotion = event?.progress?.newMaster?.gtidSet;
    const uuid = successor.facts.variables.get('server_uuid') ?? '';
    const { executed } = gtidsOf(old);
    return !!atPromotion && subtractGtids(executed, parseGtidSet(atPromotion)).has(uuid);
  }
  const { tail } = evidence;
  if (tail?.state === 'transactions' && tail.first.serverId !== old.facts.variables.get('server_id')) return true;
  const own = mariaDbGtids(old, 'gtid_binlog_state').filter(wroteIt(old));
  return mariaDbGtids(old, 'gtid_slave_pos')
    .filter(wroteIt(successor))
    .some(({ domain, sequence }) => own.some((each) => each.domain === domain && each.sequence < sequence));
}

/**
 * Without log_slave_updates, replicating leaves nothing in the old master's binary log. Its counters show that it
 * has not replicated, but they begin anew at each start, and so does a binary log.
 */
export function mayHaveFollowedUnseen(old: LiveServer, recoveryState: RecoveryState): boolean {
  if (old.facts.variables.get('log_slave_updates') !== 'OFF' || channelOf(old)) return false;
  const { logs = [], wasReplicationTouched = true } = inspectionOf(old, recoveryState) ?? {};
  const { savedUntil, latestRead } = recoveryState.event?.progress ?? {};
  const last = (savedUntil ?? latestRead)?.file;
  return wasReplicationTouched || !logs.slice(-2).some(({ file }) => file === last);
}

/** The history has these two as the old master and its successor, and the old one shows nothing to the contrary. */
export function wasReplacedBy(old: LiveServer, successor: LiveServer, recoveryState: RecoveryState): boolean {
  return (
    isOldMaster(old, recoveryState) &&
    successor === successorOf(recoveryState) &&
    !hasFollowedSince(old, successor, recoveryState)
  );
}

/** The failover did not end, but its new master has taken writes. */
function wasOpenedHalfWay({ facts }: LiveServer, { event, evidence: { sinceStart } }: RecoveryState): boolean {
  const first = sinceStart?.state === 'transactions' ? sinceStart.first : undefined;
  return event?.result !== 'succeeded' && first?.serverId === facts.variables.get('server_id');
}

/** The same question as `holdsAllOf`, which the binary logs can answer too. */
export function lacksNothingOf(
  holder: LiveServer,
  other: LiveServer,
  recoveryState: RecoveryState,
): boolean | undefined {
  const { tail, start } = recoveryState.evidence;
  const byGtids = holdsAllOf(holder, other, recoveryState);
  if (byGtids === undefined && wasReplacedBy(holder, other, recoveryState) && wasOpenedHalfWay(other, recoveryState))
    return false;
  if (byGtids !== undefined || !tail || !wasReplacedBy(other, holder, recoveryState)) return byGtids;
  if (tail.state === 'transactions') return false;
  const isShown = ['empty', 'shorter'].includes(tail.state) && start?.state === 'usable';
  return (isShown && !mayHaveFollowedUnseen(other, recoveryState)) || undefined;
}

/** The application writes to it, as far as a short look can tell. What it logs may be the work of an event. */
export function takesWrites(server: LiveServer, recoveryState: RecoveryState): boolean {
  const inspection = inspectionOf(server, recoveryState);
  return !!inspection?.isWriting && !inspection.runsEvents;
}

/** The first logs writes of its own right now, and the second does not. */
export function outwrites(server: LiveServer, other: LiveServer, recoveryState: RecoveryState): boolean {
  return !!inspectionOf(server, recoveryState)?.isWriting && !inspectionOf(other, recoveryState)?.isWriting;
}
