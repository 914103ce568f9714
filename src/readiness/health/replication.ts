import { addressOf } from '../../facts/topology.ts';
import { excessLag } from '../../mysql/sources/replica-status.ts';
import { formatSeconds } from '../../support/duration.ts';
import { shorten } from '../../support/text.ts';
import { type Finding, finding } from '../finding.ts';
import { hasSqlError, type LiveServer, type Replica, type Situation, usesGtidFailover } from '../situation.ts';
import { errantGtids } from './errant-gtids.ts';

/** The lag at which masterha_check_repl complains. */
const LAG_LIMIT_SECONDS = 30;

const serverIdOf = ({ facts }: LiveServer): string | undefined => facts.variables.get('server_id');

function* replicaRisks(replica: Replica, situation: Situation): Generator<Finding> {
  const { id, channel, facts, config } = replica;
  const { liveMaster, managed } = situation;
  if (!facts.variables.isOn('read_only')) {
    // A partial failover leaves the new master looking like this, and read_only would stop the application.
    const mayBePromoted = !liveMaster && !channel.ioRunning && !channel.sqlRunning;
    const fix = 'If it is the new master, run RESET SLAVE ALL on it; otherwise SET GLOBAL read_only = 1.';
    yield finding('writable_replica', id, `${id} is a replica, but accepts writes.`, mayBePromoted ? { fix } : {});
  }
  if (!channel.ioRunning) {
    const errno = Number(channel.columns.last_io_errno);
    yield finding(
      'io_thread_stopped',
      id,
      `${id} is not receiving from its source${errno ? ` (error ${errno})` : ''}.`,
    );
  }
  if (!channel.sqlRunning && !hasSqlError(channel))
    yield finding('sql_thread_stopped', id, `The SQL thread of ${id} is stopped.`);
  const lag = excessLag(channel) ?? 0;
  if (lag > LAG_LIMIT_SECONDS) yield finding('replication_lag', id, `${id} is ${formatSeconds(lag)} behind.`);
  if (facts.variables.isOn('relay_log_purge') && managed.includes(replica) && !usesGtidFailover(situation)) {
    yield finding('relay_log_purge_on', id, `${id} purges relay logs that MHA may need to bring the others level.`);
  }
  const mayBecomeMaster = facts.position && !(Number(config.settings.no_master) >= 1);
  if (facts.isReplPasswordRight === false && mayBecomeMaster) {
    yield finding('repl_password_wrong', id, `${id} would refuse repl_password to the other replicas if promoted.`);
  }
  if (facts.isReplUserAllowed === false && mayBecomeMaster) {
    yield finding('repl_user_missing', id, `The other replicas could not replicate from ${id} if it were promoted.`);
  }
  const errant = liveMaster && errantGtids(replica, liveMaster);
  if (errant)
    yield finding('errant_gtids', id, `${id} holds transactions that the master lacks: ${shorten(errant, 200)}.`);
}

function* strangers(master: LiveServer, { survivors, replicas, cluster }: Situation): Generator<Finding> {
  // A configured server that we could not read may be any of them.
  if (survivors.length + 1 < cluster.servers.filter(({ reading }) => !reading?.failure?.isDead).length) return;
  const attached = master.facts.attachedReplicas;
  const knownIds = survivors.map(serverIdOf);
  const knownHosts = [...cluster.config.servers, ...cluster.config.binlogServers].flatMap(({ hostname, connectTo }) => [
    hostname,
    addressOf(cluster.addresses, connectTo),
  ]);
  const expected = replicas.filter(
    ({ id, channel }) => channel.ioRunning && cluster.topology.nodes.get(id)?.source === master.id,
  );
  const isCountTooHigh = attached.length > expected.length + cluster.config.binlogServers.length;
  const deadIds = cluster.servers.filter(({ reading }) => reading?.failure?.isDead).map(({ id }) => id);
  const names = attached
    .filter(({ serverId, host }) =>
      serverId === null ? !knownHosts.includes(host) : !knownIds.includes(serverId) && !deadIds.includes(host),
    )
    .map(({ serverId, host }) => host || `server_id ${serverId}`);
  if (names.length > 0 && isCountTooHigh) {
    const message = `The master has more replicas than the config lists: ${shorten([...new Set(names)].join(', '), 200)}.`;
    yield finding('replica_not_in_config', master.id, message);
  }
}

export function* riskFindings(situation: Situation, candidate: Replica | undefined): Generator<Finding> {
  const { liveMaster: master, replicas, survivors } = situation;
  for (const replica of replicas) yield* replicaRisks(replica, situation);
  if (candidate && candidate.channel.delaySeconds > 0) {
    const delay = formatSeconds(candidate.channel.delaySeconds);
    yield finding(
      'delayed_candidate',
      candidate.id,
      `MHA would promote ${candidate.id}, which is delayed by ${delay} on purpose.`,
    );
  }
  const live = master ? [master, ...survivors] : survivors;
  for (const server of live) {
    const first = live.find((other) => serverIdOf(other) === serverIdOf(server));
    if (first !== server)
      yield finding(
        'duplicate_server_id',
        server.id,
        `${server.id} and ${first?.id} both have server_id ${serverIdOf(server)}.`,
      );
  }
  if (!master) return;
  const { variables, isSemiSyncActive } = master.facts;
  if (variables.isOn('read_only'))
    yield finding('read_only_master', master.id, `The master ${master.id} refuses writes.`);
  if (variables.isOn('rpl_semi_sync_master_enabled') && !isSemiSyncActive) {
    yield finding(
      'semi_sync_fallback',
      master.id,
      'The master no longer waits for a replica, so a failover can lose commits.',
    );
  }
  yield* strangers(master, situation);
}
