import type { MemberSnapshot } from '../../facts/server.ts';
import { addressOf } from '../../facts/topology.ts';
import { isTrue } from '../../mha/config-parameters.ts';
import { resultOf } from '../../mysql/source.ts';
import { failoverFacts } from '../../mysql/sources/failover-facts.ts';
import { isMysqlSince } from '../../mysql/version.ts';
import { type Finding, finding } from '../finding.ts';
import type { LiveServer, Situation } from '../situation.ts';

/** Errors that MHA takes for a live server, and stops at. These meet any account… */
const REFUSES_ANYONE = [1042, 1043, 1129, 1130];
/** …and these only the one that logs in. */
const REFUSES_ACCOUNT = [1040, 1044, 1045, 1203, 1226, 1251, 1275];

const speaksOnlyReplicaSyntax = ({ reading }: MemberSnapshot): boolean =>
  !!reading?.version && isMysqlSince(reading.version, 8_04_00);

function unreadFinding(server: MemberSnapshot, { master, cluster }: Situation): Finding | undefined {
  const { id, reading, config } = server;
  const failure = reading?.failure;
  if (!failure) {
    const result = resultOf(reading, failoverFacts);
    return result?.ok
      ? undefined
      : finding('server_unread', id, `${id} could not be read: ${result?.error ?? 'it was not asked'}`);
  }
  if (failure.reason === 'unresolved' && cluster.addresses.has(config.connectTo)) {
    return finding('host_unresolvable', id, `${failure.message}, so MHA would reject the config.`);
  }
  if (id === master?.id) {
    const answered = failure.errno === null ? {} : { fix: 'The master is alive. Remove the reason that it gives.' };
    return finding('master_unreachable', id, `The master cannot be read: ${failure.message}.`, answered);
  }
  if (failure.isDead && master) {
    if (isTrue(config.settings.ignore_fail))
      return finding('ignored_dead_server', id, `${id} is dead; MHA would go on without it.`);
    return finding('dead_server', id, `${id} is dead (${failure.message}), and MHA does not fail over without it.`);
  }
  const errno = failure.errno ?? 0;
  if (master && (REFUSES_ANYONE.includes(errno) || (server.usesMhaLogin && REFUSES_ACCOUNT.includes(errno)))) {
    return finding('server_refuses_mha', id, `${id} refuses MHA's login: ${failure.message}.`);
  }
  return finding('server_unread', id, `${id} could not be read: ${failure.message}.`);
}

function* survivorFindings(server: LiveServer, { liveMaster, mha }: Situation): Generator<Finding> {
  const { id, facts } = server;
  // A server keeps one connection beyond the limit for an administrator, and ours may be in it.
  if (facts.threadsConnected > Number(facts.variables.get('max_connections'))) {
    const fix = 'Free some connections, or raise max_connections.';
    yield finding('server_refuses_mha', id, `${id} has no connection left for MHA.`, { fix });
  }
  if (facts.doesMhaUserExist === false)
    yield finding('server_refuses_mha', id, `MHA's account does not exist on ${id}.`);
  if (facts.mayMhaUserFailOver === false) {
    yield finding('mha_user_lacks_privileges', id, `MHA's account lacks RELOAD or SUPER on ${id}.`);
  }
  if (facts.failoverLockHolder) {
    yield finding('failover_lock_held', id, `Thread ${facts.failoverLockHolder} on ${id} holds MHA's failover lock.`);
  }
  if (facts.hasRelayLogInfo === false)
    yield finding('relay_log_info_missing', id, `MHA cannot find the relay log of ${id}.`);
  if (speaksOnlyReplicaSyntax(server)) {
    // MHA 0.58 could not have started on such a master, so a manager that did is a patched one.
    const isPatched = liveMaster && speaksOnlyReplicaSyntax(liveMaster) && mha.manager.state === 'PING_OK';
    const message = `${id} runs MySQL ${server.reading?.version?.text}, which MHA 0.58 cannot manage.`;
    yield finding(isPatched ? 'needs_patched_mha' : 'server_version_unsupported', id, message);
  }
}

function* addressFindings({ cluster: { config, addresses } }: Situation): Generator<Finding> {
  const seen = new Map<string, string>();
  for (const { id, connectTo, port } of config.servers) {
    const address = addressOf(addresses, connectTo);
    const twin = address && seen.get(`${address} ${port}`);
    if (twin)
      yield finding('duplicate_server', id, `${id} and ${twin} are the same server, so MHA would reject the config.`);
    seen.set(`${address} ${port}`, id);
  }
  for (const host of config.auxiliaryHosts) {
    if (!addresses.has(host)) yield finding('server_unread', null, `The lookup of ${host} did not end in time.`);
    else if (!addressOf(addresses, host))
      yield finding('host_unresolvable', null, `${host} cannot be resolved, so MHA would reject the config.`);
  }
}

export function* serverFindings(situation: Situation): Generator<Finding> {
  for (const server of situation.cluster.servers) {
    const found = unreadFinding(server, situation);
    if (found) yield found;
  }
  for (const server of situation.survivors) yield* survivorFindings(server, situation);
  yield* addressFindings(situation);
}
