import { formatGtidSet, parseGtidSet, parseMariaDbGtids, subtractGtids } from '../../mysql/dialect/gtid.ts';
import type { LiveServer } from '../cluster-state.ts';

// In both dialects, what the master wrote or is still receiving is left out: the replica may
// have been read a moment after the master, and seen more of it.

function errantOnMysql(replica: LiveServer, { facts: master }: LiveServer): string {
  const executed = replica.facts.position?.executedGtidSet ?? replica.facts.channels[0]?.columns.executed_gtid_set;
  if (!executed || !master.position) return '';
  const upstream = [master.variables.get('server_uuid'), ...master.channels.map(({ columns }) => columns.master_uuid)];
  const extra = subtractGtids(parseGtidSet(executed), parseGtidSet(master.position.executedGtidSet));
  return formatGtidSet(new Map([...extra].filter(([source]) => !upstream.includes(source.split(':')[0]))));
}

function errantOnMariaDb({ facts: replica }: LiveServer, { facts: master }: LiveServer): string {
  const upstream = [
    master.variables.get('server_id'),
    ...master.channels.map(({ columns }) => columns.master_server_id),
  ];
  const known = parseMariaDbGtids(
    `${master.variables.get('gtid_binlog_state')},${master.variables.get('gtid_slave_pos')}`,
  );
  return parseMariaDbGtids(replica.variables.get('gtid_binlog_state') ?? '')
    .filter(({ serverId }) => !upstream.includes(serverId))
    .filter(
      (own) =>
        !known.some(
          (other) => other.domain === own.domain && other.serverId === own.serverId && other.sequence >= own.sequence,
        ),
    )
    .map(({ domain, serverId, sequence }) => `${domain}-${serverId}-${sequence}`)
    .join();
}

/** The GTIDs that a replica holds and its master lacks; empty if there are none. */
export function errantGtids(replica: LiveServer, master: LiveServer): string {
  const [isMariaDb, isMasterMariaDb] = [replica, master].map(({ reading }) => reading?.version?.isMariaDb);
  if (isMariaDb !== isMasterMariaDb) return '';
  return isMariaDb ? errantOnMariaDb(replica, master) : errantOnMysql(replica, master);
}
