import { versionOf } from '../../facts/server.ts';
import { isMysqlSince } from '../../mysql/dialect/version.ts';
import { acknowledges, isAcknowledging, neededAcknowledgements } from '../4-saving/unshipped-commits.ts';
import type { LiveServer, Replica } from '../cluster-state.ts';
import type { Preparation } from '../finding.ts';
import { SEMI_SYNC_FIX } from '../problems/applying.ts';
import { type Fixer, onReplica } from './fix.ts';
import { myCnfWords, setLasting, type Values, writeLocally } from './settings.ts';
import { withIoThreadStopped } from './threads.ts';

type Side = 'master' | 'slave';

const NEW_WORDS = { master: 'source', slave: 'replica' };
/** MHA gives the master up after this many missed pings. */
const PINGS = 4;
const DEFAULT_TIMEOUT_MS = 10_000;

const isLoaded = ({ facts }: LiveServer, word: string): boolean =>
  facts.variables.get(`rpl_semi_sync_${word}_enabled`) !== undefined;

/** From 8.0.26 on there are two pairs of plugins, and the variables go by the one that is loaded. */
function wordFor(server: LiveServer, side: Side): string {
  if (isLoaded(server, NEW_WORDS[side])) return NEW_WORDS[side];
  return isLoaded(server, side) || !isMysqlSince(versionOf(server), 8_00_26) ? side : NEW_WORDS[side];
}

function install(server: LiveServer, side: Side): string[] {
  const word = wordFor(server, side);
  const statement = `INSTALL PLUGIN rpl_semi_sync_${word} SONAME 'semisync_${word}.so'`;
  return isLoaded(server, side) ? [] : writeLocally(server, [statement]);
}

const replicaValues = (replica: Replica): Values =>
  acknowledges(replica) ? {} : { [`rpl_semi_sync_${wordFor(replica, 'slave')}_enabled`]: 'ON' };

/** A replica offers acknowledgements only as it connects. */
function startAcknowledging(replica: Replica): Preparation {
  const enable = [...install(replica, 'slave'), ...setLasting(replica, replicaValues(replica))];
  return { server: replica.id, statements: [...enable, ...withIoThreadStopped(replica, [])] };
}

/** All that the master lacks, with the switch itself last. */
function masterValues(master: LiveServer): Values {
  const { variables } = master.facts;
  const prefix = `rpl_semi_sync_${wordFor(master, 'master')}`;
  const pingMs = Number(master.config.settings.ping_interval) * 1000;
  const givesUpEarly = Number(variables.get('rpl_semi_sync_master_timeout') ?? DEFAULT_TIMEOUT_MS) < pingMs;
  const waitsAlone = variables.get('rpl_semi_sync_master_wait_no_slave') !== 'OFF';
  return {
    ...(givesUpEarly && { [`${prefix}_timeout`]: Math.max(DEFAULT_TIMEOUT_MS, (PINGS + 1) * pingMs) }),
    ...(!waitsAlone && { [`${prefix}_wait_no_${prefix.endsWith('source') ? 'replica' : 'slave'}`]: 'ON' }),
    ...(!variables.isOn('rpl_semi_sync_master_enabled') && { [`${prefix}_enabled`]: 'ON' }),
  };
}

/** The master must have its plugin before the replicas connect, and must not wait before they acknowledge. */
export const semiSyncFix: Fixer = ({ fix }, { liveMaster: master, managed }) => {
  if (!master) return undefined;
  // With GTID, MariaDB deletes the relay log when a thread starts while both are stopped.
  const able = managed.filter(
    (replica) => replica.channel.ioRunning && (replica.channel.sqlRunning || !versionOf(replica).isMariaDb),
  );
  if (able.length < neededAcknowledgements(master))
    return { fix: `First get enough replicas to receive, or each commit would wait in vain. ${fix}` };
  const installation = install(master, 'master');
  const isSeenByMaster = installation.length === 0 && (master.facts.semiSyncClients ?? 1) > 0;
  const silent = able.filter((replica) => !isSeenByMaster || !isAcknowledging(replica));
  const values = masterValues(master);
  const myCnf = [...silent.map((replica) => myCnfWords(replica, replicaValues(replica))), myCnfWords(master, values)];
  return {
    fix: fix + myCnf.join(''),
    beforehand: [
      ...(installation.length > 0 ? [{ server: master.id, statements: installation }] : []),
      ...silent.map(startAcknowledging),
    ],
    statements: setLasting(master, values),
  };
};

/** Where a replica waits for acknowledgements that no server would send. */
export const semiSyncSourceFix: Fixer = onReplica((replica, { managed }, { reason, fix }) => {
  const able = managed.filter((other) => other !== replica && acknowledges(other));
  const lacksReplicas = reason === 'semi_sync_stall' && able.length < neededAcknowledgements(replica);
  if (fix !== SEMI_SYNC_FIX && !lacksReplicas) return undefined;
  const values = { [`rpl_semi_sync_${wordFor(replica, 'master')}_enabled`]: 'OFF' };
  return {
    fix: `${SEMI_SYNC_FIX} Turn it on when the server is the master and has replicas that acknowledge.${myCnfWords(replica, values)}`,
    statements: setLasting(replica, values),
  };
});
