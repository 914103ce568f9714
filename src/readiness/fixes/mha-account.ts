// MHA's own account on a replica. A server that refuses it is one that we could not read either.
import type { MemberSnapshot } from '../../facts/server.ts';
import { versionOf } from '../../facts/server.ts';
import { dataOf } from '../../mysql/collectors/collector.ts';
import type { AccountRow } from '../../mysql/collectors/verdict/account-rows.ts';
import { failoverFacts } from '../../mysql/collectors/verdict/failover-facts.ts';
import { accountFor } from '../../mysql/collectors/verdict/host-pattern.ts';
import { accountName } from '../../mysql/dialect/replication-statements.ts';
import { isMysqlSince } from '../../mysql/dialect/version.ts';
import { modesOf } from '../2-checks/mode.ts';
import type { ClusterState, LiveServer, Replica } from '../cluster-state.ts';
import { namesOnOwnHost, REPLAY_CONNECTIONS } from '../problems/log-copying.ts';
import { createUser, hasOwnPassword, liftLimit, managesAccounts, nameOf, renewPassword, unlock } from './accounts.ts';
import { type Fix, type Fixer, liveServers } from './fix.ts';
import { writeLocally, writeUnseen } from './settings.ts';

const PASSWORD = "'<password>'";
const grantAll = (name: string): string => `GRANT ALL PRIVILEGES ON *.* TO ${name}`;

/** GRANT alone can create an account, and then one without a password. */
function createLike(model: AccountRow, server: LiveServer, name: string): string[] {
  return [createUser(server, name, PASSWORD, model.plugin === 'mysql_native_password'), grantAll(name)];
}

interface Model {
  readonly peer: LiveServer;
  readonly account: AccountRow;
  readonly name: string;
}

/** The account on another server that has the same user and password in the config, and takes them. */
function modelFor({ id, config: { settings } }: MemberSnapshot, clusterState: ClusterState): Model | undefined {
  for (const peer of clusterState.managed) {
    const account = peer.facts.accounts?.mhaAccount;
    const name = account && nameOf(account);
    const isAlike = peer.config.settings.user === settings.user && peer.config.settings.password === settings.password;
    if (peer.id !== id && isAlike && account && name && hasOwnPassword(account) && managesAccounts(peer))
      return { peer, account, name };
  }
  return undefined;
}

function writeOn(server: MemberSnapshot, peer: LiveServer, statements: string[]): string[] {
  const facts = dataOf(server.reading, failoverFacts);
  return facts ? writeLocally({ ...server, facts }, statements) : writeUnseen(peer, statements);
}

function unblockFix(server: MemberSnapshot, clusterState: ClusterState): Fix {
  const [peer] = liveServers(clusterState);
  if (!peer) return undefined;
  const statements = isMysqlSince(versionOf(peer), 8_00_23)
    ? writeOn(server, peer, ['TRUNCATE TABLE performance_schema.host_cache'])
    : ['FLUSH NO_WRITE_TO_BINLOG HOSTS'];
  return { fix: "Empty its host cache, and find what breaks off connections from the manager's host.", statements };
}

export const loginFix: Fixer = ({ server: id }, clusterState) => {
  const server = clusterState.cluster.servers.find((each) => each.id === id);
  const need = clusterState.rebuffs.get(id ?? '')?.need;
  if (!server || !need) return undefined;
  if (need === 'unblocking') return unblockFix(server, clusterState);
  const facts = dataOf(server.reading, failoverFacts);
  const own = facts?.accounts?.mhaAccount;
  const ownName = own && nameOf(own);
  const model =
    facts && own && ownName
      ? { peer: { ...server, facts }, account: own, name: ownName }
      : modelFor(server, clusterState);
  if (!model) return undefined;
  const { peer, account, name } = model;
  const changes = {
    unlocking: [unlock(name)],
    renewal: hasOwnPassword(account) ? renewPassword(name, PASSWORD) : undefined,
    account: [...createLike(account, peer, name), `ALTER USER ${name} IDENTIFIED BY ${PASSWORD}`],
  }[need];
  if (!changes) return undefined;
  const fix = `Give it the account ${name} as ${peer.id} has it. Other clients of that account will need the config's password there too.`;
  return { ...(need === 'account' && { fix }), statements: writeOn(server, peer, changes) };
};

function localAccount(replica: Replica, clusterState: ClusterState): string[] {
  const { rows, mhaAccount } = replica.facts.accounts ?? {};
  const names = namesOnOwnHost(replica, clusterState);
  if (!rows || !mhaAccount || !hasOwnPassword(mhaAccount) || !names[0]) return [];
  const { user } = mhaAccount;
  return accountFor(rows, user, names)?.user === user
    ? []
    : createLike(mhaAccount, replica, accountName(user, names[0]));
}

export const privilegesFix: Fixer = ({ server: id }, clusterState) => {
  const replica = clusterState.replicas.find((each) => each.id === id);
  if (!replica) {
    const server = clusterState.cluster.servers.find((each) => each.id === id);
    const model = server && modelFor(server, clusterState);
    return model && { statements: writeOn(server, model.peer, createLike(model.account, model.peer, model.name)) };
  }
  const { mhaAccount, mhaGrantee, mhaMay = {} } = replica.facts.accounts ?? {};
  const account = mhaGrantee ?? mhaAccount;
  const name = account && nameOf(account);
  if (!name || !managesAccounts(replica)) return undefined;
  const most = mhaAccount?.mostConnections ?? 0;
  const lacksPrivilege = Object.values(mhaMay).includes(false) || replica.facts.relayLogInfo === 'withheld';
  return {
    statements: writeLocally(replica, [
      ...(lacksPrivilege ? [grantAll(name)] : []),
      ...(most > 0 && most < REPLAY_CONNECTIONS ? [liftLimit(name)] : []),
      ...(modesOf(clusterState).includes('position') ? localAccount(replica, clusterState) : []),
    ]),
  };
};
