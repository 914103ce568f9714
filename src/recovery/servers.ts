// The steps on the servers, once it is certain which is the master.
import { dirname } from 'node:path';
import type { MemberSnapshot } from '../facts/server.ts';
import { isTrue } from '../mha/config-parameters.ts';
import { successorIn } from '../mha/history.ts';
import { intersectGtids, subtractGtids } from '../mysql/gtid.ts';
import { replicaStatement } from '../mysql/replication-statements.ts';
import { gtidsOf } from '../readiness/obstacles/gtid-sets.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { followingStep, recoverCommand } from './following.ts';
import { channelOf, hasGtids, isWritable, type Scene, sourceOf, versionOf, whyLeftBehind } from './scene.ts';
import type { Step } from './step.ts';
import { readOnlyStatement } from './writer.ts';

const isAbsent = ({ id }: MemberSnapshot, { evidence }: Scene): boolean => evidence.absent?.server.id === id;

/** The address of a server that left the config may have gone to another since. */
function isKin(server: LiveServer, master: LiveServer, scene: Scene): boolean {
  if (!isAbsent(server, scene) || sourceOf(server, scene) === master.id) return true;
  if (hasGtids(server)) return intersectGtids(gtidsOf(server).executed, gtidsOf(master).executed).size > 0;
  return ['empty', 'transactions'].includes(scene.evidence.tail?.state ?? '');
}

function fenceStep(server: LiveServer, master: LiveServer, scene: Scene): Step {
  const isOldMaster = server.id === scene.event?.from;
  const isSafe = isKin(server, master, scene);
  const doubt = isSafe
    ? ''
    : ' It is not in the config, and nothing shows that it is still the same server: check that.';
  return {
    kind: 'make_read_only',
    server: server.id,
    title: `${isOldMaster ? 'The old master ' : ''}${server.id} is up and WRITABLE: make it read-only now`,
    reason: `${master.id} is the master, and lacks whatever is written here. Put read_only in this server's my.cnf too, and see that it does not hold the virtual IP. Whether it has diverged is judged again after this.${doubt}`,
    statements: [readOnlyStatement(server)],
    isUrgent: true,
    action: isSafe ? { type: 'sql', on: server } : undefined,
  };
}

function detachStep(master: LiveServer, scene: Scene): Step | undefined {
  const channel = channelOf(master);
  if (!channel || scene.event?.result === 'succeeded' || successorIn(scene.event) !== master.id) return undefined;
  const { retrieved, executed } = gtidsOf(master);
  const { master_log_file: file, read_master_log_pos: position } = channel.columns;
  const limit = scene.event?.progress?.latestRead;
  // Up to there MHA has applied the relay log. A restart of replication may have added to it.
  const hasNothingNew = hasGtids(master)
    ? subtractGtids(retrieved, executed).size === 0
    : !!limit && file === limit.file && Number(position) <= limit.position;
  const isSafe = hasNothingNew && !channel.ioRunning && master.facts.channels.length === 1;
  return {
    kind: 'detach_new_master',
    server: master.id,
    title: `Take its old source away from ${master.id}`,
    reason: `MHA did not come to that, so the master still points at ${sourceOf(master, scene)} and could replicate from it again.${isSafe ? '' : ' This drops its relay log: see first that nothing in it is needed.'}`,
    statements: [replicaStatement(versionOf(master), 'STOP'), replicaStatement(versionOf(master), 'RESET')],
    action: isSafe ? { type: 'sql', on: master } : undefined,
  };
}

function downStep(server: MemberSnapshot, scene: Scene): Step | undefined {
  const { id, reading, config } = server;
  const isOldMaster = id === scene.event?.from;
  const cause = whyLeftBehind(id, scene);
  if (!isOldMaster && !cause) return undefined;
  const isOut = isAbsent(server, scene);
  const failure = reading?.failure;
  const isDown = !!failure?.isDead || failure?.reason === 'unresolved';
  const state = `${isDown ? 'is down' : 'cannot be read'}${failure ? ` (${failure.message})` : ''}`;
  const otherwise = isOut
    ? 'It is out of the config, so the cluster can be protected without it.'
    : `If it is gone for good, remove [${config.section}] from ${scene.cluster.config.file}.`;
  const base = {
    server: id,
    isOptional: (isOut && failure?.errno === null) || (isDown && isTrue(config.settings.ignore_fail)),
  };
  if (!isOldMaster) {
    const reason = `MHA left it behind: ${cause}. It ${state}. Start it with skip_slave_start, and run recover again. ${otherwise}`;
    return { ...base, kind: 'mend_replication', title: `Bring back the replica ${id}`, reason };
  }
  return {
    ...base,
    kind: 'start_old_master',
    title: isDown ? `Start the old master ${id} read-only` : `See that the old master ${id} takes no writes`,
    reason: `It ${state}, so whether it has diverged cannot be told yet. As it was, it would come back as a second writer: put these lines in its my.cnf, keep the virtual IP off its host, start it, and run recover again. ${otherwise}`,
    configLines: ['[mysqld]', 'read_only = 1', 'skip_slave_start = 1'],
  };
}

function sectionStep({ evidence: { absent }, cluster }: Scene, server: LiveServer): Step | undefined {
  if (absent?.server.id !== server.id) return undefined;
  const { copy, server: config, savedAs } = absent.section;
  const entries = new Map(absent.section.entries);
  const binlogBase = server.facts.variables.get('log_bin_basename') ?? '';
  if (!copy && /^\/[\w./@+-]+$/.test(binlogBase)) entries.set('master_binlog_dir', dirname(binlogBase));
  const guessed = [...entries.keys()].filter((key) => !/^(hostname|port|master_binlog_dir)$/.test(key));
  const origin = copy
    ? `It is taken from ${copy}.`
    : `No copy of it was found. ${guessed.length > 0 ? `Guessed from the other sections: ${guessed.join(', ')}. ` : ''}Add what else it had, such as candidate_master, no_master or remote_workdir.`;
  const lines = [`[${config.section}]`, ...[...entries].map(([key, value]) => `${key}=${value}`)];
  return {
    kind: 'restore_section',
    server: server.id,
    title: `Put ${server.id} back into ${cluster.config.file}`,
    reason: `Without its section, the next failover would leave it behind. ${origin}`,
    configLines: lines.map((line) => line.replace(/^(\w*password)=.*/s, '$1=<password>')),
    action: {
      type: 'append',
      file: cluster.config.file,
      lines: lines.map((line) => savedAs.get(line) ?? Buffer.from(line)),
    },
  };
}

/** The old master, if the config no longer has it. */
export function absentOldMaster({ event, cluster }: Pick<Scene, 'event' | 'cluster'>): string | undefined {
  const from = successorIn(event) && event?.from;
  return from && !cluster.servers.some(({ id }) => id === from) ? from : undefined;
}

function unexaminedStep(scene: Scene): Step | undefined {
  const id = absentOldMaster(scene);
  if (!id || scene.evidence.absent !== undefined || scene.mha.manager.state === 'PING_OK') return undefined;
  const title = `See that the old master ${id}, which is out of the config, takes no writes`;
  return { kind: 'examine', server: id, title, reason: 'It was not read.', commands: [recoverCommand(scene)] };
}

export function serverSteps(master: LiveServer, scene: Scene): Step[] {
  const others = scene.live.filter(({ id }) => id !== master.id);
  const isOldMaster = ({ id }: LiveServer): boolean => id === scene.event?.from;
  const fences = others
    .filter((server) => isWritable(server) && (!channelOf(server) || isOldMaster(server)))
    .map((server) => fenceStep(server, master, scene));
  // Replicas first, so that none gets the new master's transactions by way of the old one.
  const following = others
    .toSorted((a, b) => Number(isOldMaster(a)) - Number(isOldMaster(b)))
    .flatMap((server) => {
      const step = followingStep(server, master, scene);
      const section = !step || step.kind === 'rejoin' || step.action ? sectionStep(scene, server) : undefined;
      return [step, section && step && !step.action ? { ...section, action: undefined } : section];
    });
  const down = scene.members
    .filter(({ id }) => !scene.live.some((each) => each.id === id))
    .map((server) => downStep(server, scene));
  const rest = [...following, ...down, unexaminedStep(scene)].flatMap((step) => step ?? []);
  const detach = detachStep(master, scene);
  // One server that needs a person does not hold up the others.
  return [...fences, ...(detach ? [detach] : []), ...rest.toSorted((a, b) => Number(!a.action) - Number(!b.action))];
}
