import { type Row, toRows } from '../connection.ts';
import { plainName } from '../named-values.ts';
import { anyHasHash } from '../native-password.ts';
import { binlogStatusGrant, hasGlobalPrivilege, readGrants, replicaStatusGrant } from '../privileges.ts';
import { optional, type Session } from '../session.ts';
import { type ReadContext, type Source, StaleLogin } from '../source.ts';
import { binlogReaderHosts } from '../threads.ts';
import { isMysqlSince } from '../version.ts';
import { inClassicWords } from '../vocabulary.ts';
import { type BinlogPosition, binlogPosition } from './binlog.ts';
import { globalStatus } from './global-status.ts';
import { globalVariables, type Variables } from './global-variables.ts';
import { type Channel, replicaStatus } from './replica-status.ts';

export interface AttachedReplica {
  /** Null when only its connection could be seen. */
  readonly serverId: string | null;
  readonly host: string;
}

/** What the failover verdict needs from one server. Null marks what does not apply or may not be read. */
export interface FailoverFacts {
  readonly variables: Variables;
  readonly channels: readonly Channel[];
  readonly position: BinlogPosition | null;
  readonly threadsConnected: number;
  readonly isSemiSyncActive: boolean;
  /** The thread that holds MHA's failover lock. */
  readonly failoverLockHolder: string | null;
  readonly isReplUserAllowed: boolean | null;
  readonly isReplPasswordRight: boolean | null;
  readonly doesMhaUserExist: boolean | null;
  readonly mayMhaUserFailOver: boolean | null;
  readonly hasRelayLogInfo: boolean | null;
  readonly attachedReplicas: readonly AttachedReplica[];
}

const FEW_STATUS_VALUES = `SHOW GLOBAL STATUS WHERE Variable_name IN
  ('Threads_connected', 'Rpl_semi_sync_master_status', 'Rpl_semi_sync_source_status')`;
const FAILOVER_LOCK = "SELECT IS_USED_LOCK('MHA_Master_High_Availability_Failover') AS holder";

/** A refusal lasts as long as the connection, and asking again would only fill the server's log. */
async function unlessRefused<T>(session: Session, key: string, read: () => Promise<T>): Promise<T | undefined> {
  if (session.recall(`refused ${key}`, 60_000)) return undefined;
  const result = await optional(read());
  if (result === undefined) session.remember(`refused ${key}`, true);
  return result;
}

/** A kept connection outlives a change of password. MHA's next login would not, so we log in again too. */
async function grantsOfUnchangedLogin(session: Session): Promise<string[] | undefined> {
  const grants = await readGrants(session);
  const definition = isMysqlSince(session.version, 5_07_06)
    ? await optional(session.table('SHOW CREATE USER CURRENT_USER()'))
    : undefined;
  const login = JSON.stringify([grants, definition?.rows]);
  if ((session.recall<string>('login') ?? session.remember('login', login)) !== login)
    throw new StaleLogin('the account has changed');
  return grants;
}

async function readAccounts(
  { session, settings: { mha } }: ReadContext,
  channel: Channel | undefined,
): Promise<
  Pick<FailoverFacts, 'isReplUserAllowed' | 'isReplPasswordRight' | 'doesMhaUserExist' | 'mayMhaUserFailOver'>
> {
  if (!mha || !channel)
    return { isReplUserAllowed: null, isReplPasswordRight: null, doesMhaUserExist: null, mayMhaUserFailOver: null };
  const grants = mha.isOurLogin ? await grantsOfUnchangedLogin(session) : undefined;
  const replUser = mha.replUser ?? channel.columns.master_user ?? '';
  const select = (columns: string): Promise<Row[] | undefined> =>
    unlessRefused(session, `users ${columns}`, () =>
      session.rows(`SELECT ${columns} FROM mysql.user WHERE User IN (?, ?)`, [replUser, mha.user]),
    );
  const hash = mha.replPasswordHash;
  // The hash's column differs by version.
  const users = (hash && (await select('*'))) || (await select('User, Repl_slave_priv'));
  const rowOf = (name: string): Row | undefined => users?.find(({ user }) => user === name);
  return {
    isReplUserAllowed: users ? rowOf(replUser)?.repl_slave_priv === 'Y' : null,
    isReplPasswordRight:
      users && hash
        ? anyHasHash(
            users.filter(({ user }) => user === replUser),
            hash,
          )
        : null,
    doesMhaUserExist: users && !mha.isOurLogin ? rowOf(mha.user) !== undefined : null,
    mayMhaUserFailOver: grants
      ? hasGlobalPrivilege(grants, 'RELOAD') &&
        hasGlobalPrivilege(grants, 'SUPER', 'REPLICATION_SLAVE_ADMIN', 'REPLICATION SLAVE ADMIN')
      : null,
  };
}

async function readAttachedReplicas(session: Session): Promise<AttachedReplica[]> {
  const spellings = ['SHOW SLAVE HOSTS', 'SHOW REPLICAS'];
  if (isMysqlSince(session.version, 8_00_22)) spellings.reverse();
  const hosts = await unlessRefused(session, 'replicas', () => session.firstSupported(spellings));
  if (hosts) {
    const rows = toRows(hosts, (column) => inClassicWords(plainName(column)));
    return rows.map((row) => ({ serverId: row.server_id ?? null, host: row.host ? `${row.host}:${row.port}` : '' }));
  }
  // That statement takes a privilege that can read all data, which a monitoring account is better without.
  const readers = (await optional(binlogReaderHosts(session))) ?? [];
  return readers.map((host) => ({ serverId: null, host }));
}

async function readRelayLogInfo(session: Session, variables: Variables): Promise<boolean | null> {
  if (variables.get('relay_log_info_repository') !== 'TABLE') return null;
  const sql = 'SELECT Relay_log_name FROM mysql.slave_relay_log_info';
  const rows = await unlessRefused(session, 'relay log info', () => session.rows(sql));
  return rows ? !!rows[0]?.relay_log_name : null;
}

export const failoverFacts: Source<FailoverFacts> = {
  name: 'readiness',
  description: 'Whether a failover would succeed right now. Includes `mha`',
  isDefault: true,
  grants: (version) => [...new Set([replicaStatusGrant(version), binlogStatusGrant(version)])],

  async read(context) {
    const { session, read } = context;
    const variables = await read(globalVariables);
    const channels = await read(replicaStatus);
    const position = await read(binlogPosition);
    const status = context.wants(globalStatus)
      ? await read(globalStatus)
      : await session.namedValues(FEW_STATUS_VALUES);
    const isReplica = channels.length > 0;
    const mayBeMaster = position !== null && !(isReplica && variables.isOn('read_only'));
    return {
      variables,
      channels,
      position,
      threadsConnected: Number(status.get('threads_connected')),
      isSemiSyncActive: status.get('rpl_semi_sync_master_status') === 'ON',
      failoverLockHolder: (isReplica && (await session.rows(FAILOVER_LOCK))[0]?.holder) || null,
      ...(await readAccounts(context, channels[0])),
      hasRelayLogInfo: isReplica ? await readRelayLogInfo(session, variables) : null,
      attachedReplicas: mayBeMaster ? await readAttachedReplicas(session) : [],
    };
  },
};
