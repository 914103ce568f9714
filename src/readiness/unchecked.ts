import type { AccountRow } from '../mysql/collectors/verdict/account-rows.ts';
import type { ClusterState, Replica } from './cluster-state.ts';
import type { Unchecked } from './finding.ts';
import { takesReplPassword } from './problems/login.ts';

interface Check extends Omit<Unchecked, 'servers'> {
  wasMissed(replica: Replica): boolean;
}

const replAccounts = ({ facts: { accounts } }: Replica): AccountRow[] | undefined =>
  accounts?.rows?.filter(({ user }) => user === accounts.replUser);
const maySupply = ({ facts }: Replica): boolean => facts.position !== null;
const GRANT_FIX = 'Give the monitoring account the grants in docs/privileges.md.';
const OWN_LOGIN_FIX =
  "Run `mha-exporter status` without --defaults-file now and then, to check with MHA's own account.";

const CHECKS: readonly Check[] = [
  {
    check: 'repl_account',
    message: 'Whether the replication account exists, is open and fits the hosts of the replicas.',
    fix: GRANT_FIX,
    wasMissed: (replica) =>
      maySupply(replica) &&
      (replAccounts(replica)?.some(({ host, isLocked }) => host === null || isLocked === null) ?? true),
  },
  {
    check: 'repl_password',
    message: "Whether the replicas' password fits the replication account.",
    fix: `Set repl_password in the config. ${OWN_LOGIN_FIX}`,
    wasMissed: (replica) =>
      maySupply(replica) &&
      (replAccounts(replica)?.some((account) => takesReplPassword(replica, account) === null) ?? true),
  },
  {
    check: 'repl_certificate',
    message: 'Whether these replicas would accept the certificate of a new master.',
    fix: 'Rehearse a switchover after each change of certificates.',
    wasMissed: ({ channel: { columns } }) =>
      columns.master_ssl_allowed === 'Yes' &&
      (columns.master_ssl_verify_server_cert === 'Yes' || !!columns.master_ssl_ca_file),
  },
  {
    check: 'mha_password',
    message: "Whether MHA's password is right.",
    fix: OWN_LOGIN_FIX,
    wasMissed: ({ usesMhaLogin }) => !usesMhaLogin,
  },
  {
    check: 'mha_account',
    message: "Whether MHA's account is open and has the privileges that a failover takes.",
    fix: `${GRANT_FIX} ${OWN_LOGIN_FIX}`,
    wasMissed: ({ usesMhaLogin, facts: { accounts, relayLogInfo } }) =>
      !accounts ||
      accounts.mhaMay.stopReplication === null ||
      (!usesMhaLogin && accounts.mhaAccount?.isLocked === null) ||
      (!usesMhaLogin && relayLogInfo !== null && !accounts.mhaMay.selectAnything),
  },
  {
    check: 'relay_log_info',
    message: 'Whether MHA would find the relay log in mysql.slave_relay_log_info.',
    fix: GRANT_FIX,
    wasMissed: ({ usesMhaLogin, facts }) => !usesMhaLogin && facts.relayLogInfo === 'withheld',
  },
  {
    check: 'worker_locks',
    message: 'Whether a replication worker is waiting for a lock.',
    fix: GRANT_FIX,
    wasMissed: ({ facts }) => facts.locks?.areWorkersVisible === false,
  },
  {
    check: 'held_locks',
    message: 'Locks, such as FLUSH TABLES WITH READ LOCK, until replication first waits for one.',
    fix: 'Turn on performance_schema with its instrument wait/lock/metadata/sql/mdl, and let us read metadata_locks there.',
    wasMissed: ({ facts }) => facts.locks?.areHeldLocksVisible === false,
  },
];

/** What our account, or the server, did not let us see. */
export function* uncheckedOnServers({ managed, liveMaster }: ClusterState): Generator<Unchecked> {
  for (const { wasMissed, check, message, fix } of CHECKS) {
    const servers = managed.filter(wasMissed).map(({ id }) => id);
    if (servers.length > 0) yield { check, servers, message, fix };
  }
  if (liveMaster?.facts.followers.attached === null) {
    const message = 'Whether the master has replicas that the config lacks.';
    yield { check: 'attached_replicas', servers: [liveMaster.id], message, fix: GRANT_FIX };
  }
}
