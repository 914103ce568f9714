import type { NamedValues } from '../../dialect/named-values.ts';
import { isMysqlSince } from '../../dialect/version.ts';
import { binlogStatusGrant, replicaStatusGrant } from '../../session/privileges.ts';
import type { Session } from '../../session/session.ts';
import { type BinlogPosition, binlogPosition } from '../coded/binlog.ts';
import { globalStatus } from '../coded/global-status.ts';
import { globalVariables, type Variables } from '../coded/global-variables.ts';
import { type Channel, replicaStatus } from '../coded/replica-status.ts';
import type { Collector } from '../collector.ts';
import { type Accounts, readAccounts } from './accounts.ts';
import { type Followers, NO_FOLLOWERS, readFollowers } from './followers.ts';
import { type Locks, readLocks } from './locks.ts';

/** What the failover verdict needs from one server. Null marks what does not apply or may not be read. */
export interface FailoverFacts {
  readonly variables: Variables;
  readonly channels: readonly Channel[];
  readonly position: BinlogPosition | null;
  readonly threadsConnected: number;
  /** As a source. */
  readonly isSemiSyncActive: boolean;
  /** The replicas that have offered it acknowledgements. */
  readonly semiSyncClients: number | null;
  /** Its IO thread was started with semi-sync on. */
  readonly isSemiSyncReplica: boolean;
  readonly offersTls: boolean | null;
  /** The thread that holds MHA's failover lock. */
  readonly failoverLockHolder: string | null;
  readonly accounts: Accounts | null;
  readonly locks: Locks | null;
  /** What MHA would find in mysql.slave_relay_log_info, where it looks there. */
  readonly relayLogInfo: 'present' | 'missing' | 'withheld' | null;
  readonly followers: Followers;
}

const FEW_STATUS_VALUES = `SHOW GLOBAL STATUS WHERE Variable_name IN ('Threads_connected', 'Ssl_server_not_after',
  'Innodb_row_lock_current_waits', 'Rpl_semi_sync_master_status', 'Rpl_semi_sync_source_status',
  'Rpl_semi_sync_master_clients', 'Rpl_semi_sync_source_clients', 'Rpl_semi_sync_slave_status',
  'Rpl_semi_sync_replica_status')`;
const FAILOVER_LOCK = "SELECT IS_USED_LOCK('MHA_Master_High_Availability_Failover') AS holder";

async function readRelayLogInfo(
  session: Session,
  variables: Variables,
  channel: Channel,
): Promise<FailoverFacts['relayLogInfo']> {
  // From 8.3 on there is only the table, and no variable.
  const hasOnlyTable = isMysqlSince(session.version, 8_03_00);
  if (!hasOnlyTable && variables.get('relay_log_info_repository') !== 'TABLE') return null;
  // Before 8.0.19 the row would count in Innodb_rows_read. A running applier keeps it, so only the privilege is tried.
  const isAssumed = channel.sqlRunning && !isMysqlSince(session.version, 8_00_19);
  const sql = `SELECT Relay_log_name FROM mysql.slave_relay_log_info${isAssumed ? ' LIMIT 0' : ''}`;
  const rows = await session.unlessRefused('relay log info', () => session.rows(sql));
  if (!rows) return 'withheld';
  return isAssumed || rows[0]?.relay_log_name ? 'present' : 'missing';
}

function offersTls(variables: Variables, status: NamedValues): boolean | null {
  // MySQL 8.4 dropped the variable. Before 8.0 the status describes our own connection.
  const support = variables.get('have_ssl');
  if (support !== undefined) return support === 'YES';
  const certificateEnd = status.get('ssl_server_not_after');
  return certificateEnd === undefined ? null : certificateEnd !== '';
}

export const failoverFacts: Collector<FailoverFacts> = {
  name: 'readiness',
  description: 'Whether a failover would succeed right now. Includes `mha`',
  isDefault: true,
  batch: 'verdict',
  grants: (version) => [...new Set([replicaStatusGrant(version), binlogStatusGrant(version)])],

  async read(context) {
    const { session, read } = context;
    const variables = await read(globalVariables);
    const channels = await read(replicaStatus);
    const position = await read(binlogPosition);
    const status = context.wants(globalStatus)
      ? await read(globalStatus)
      : await session.namedValues(FEW_STATUS_VALUES);
    const channel = channels.find(({ name }) => name === '') ?? channels[0];
    const clients = status.get('rpl_semi_sync_master_clients');
    const mayBeMaster = position !== null && !(channel && variables.isOn('read_only'));
    return {
      variables,
      channels,
      position,
      threadsConnected: Number(status.get('threads_connected')),
      isSemiSyncActive: status.get('rpl_semi_sync_master_status') === 'ON',
      semiSyncClients: clients === undefined ? null : Number(clients),
      isSemiSyncReplica: status.get('rpl_semi_sync_slave_status') === 'ON',
      offersTls: offersTls(variables, status),
      failoverLockHolder: (channel && (await session.rows(FAILOVER_LOCK))[0]?.holder) || null,
      accounts: channel ? await readAccounts(context, variables, channel.columns.master_user ?? '') : null,
      locks: channel ? await readLocks(context, variables, status, channel) : null,
      relayLogInfo: channel ? await readRelayLogInfo(session, variables, channel) : null,
      followers: mayBeMaster ? await readFollowers(context) : NO_FOLLOWERS,
    };
  },
};
