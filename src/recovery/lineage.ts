// What GTIDs tell of two servers, on MariaDB also where replication does not use them.
import { type MariaDbGtid, parseGtidSet, parseMariaDbGtids, subtractGtids } from '../mysql/gtid.ts';
import { gtidsOf } from '../readiness/obstacles/gtid-sets.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { hasGtids, type Scene } from './scene.ts';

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

/** The old master holds what its successor wrote after the failover, so the log's account of it is out of date. */
export function hasFollowedSince(old: LiveServer, successor: LiveServer, { event }: Scene): boolean {
  if (hasGtids(old)) {
    const atPromotion = event?.progress?.newMaster?.gtidSet;
    const uuid = successor.facts.variables.get('server_uuid') ?? '';
    return !!atPromotion && subtractGtids(gtidsOf(old).executed, parseGtidSet(atPromotion)).has(uuid);
  }
  const own = mariaDbGtids(old, 'gtid_binlog_state').filter(wroteIt(old));
  return mariaDbGtids(old, 'gtid_slave_pos')
    .filter(wroteIt(successor))
    .some(({ domain, sequence }) => own.some((each) => each.domain === domain && each.sequence < sequence));
}
