// No master takes writes. A server is opened only by a person, and only one that lacks nothing is named for it.
import { join as quoteWords } from 'shlex';
import type { MemberSnapshot } from '../facts/server.ts';
import { successorIn } from '../mha/history.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { HOW_TO_TELL, headsOf, masterChoice, stateOf, unreadChoices } from './choose-writer.ts';
import { failoverCommand } from './commands.ts';
import { crashDoubtOf } from './crash.ts';
import { holdsAllOf, lacksNothingOf } from './lineage.ts';
import { isWithinLogOf, mayBeVoid, voidingOf } from './positions.ts';
import {
  channelOf,
  hasGtids,
  isOldMaster,
  isReplicating,
  isWritable,
  quoted,
  type Scene,
  sourceOf,
  successorOf,
  unreadOf,
} from './scene.ts';
import type { Choice, Step } from './step.ts';
import { hasLeftoverSource, supportersOf } from './writer.ts';

const BASE = { kind: 'choose_writer', isUrgent: true } as const;

export function openStep({ id }: LiveServer, why: string): Step {
  return {
    ...BASE,
    server: id,
    title: `No master takes writes: open ${id}`,
    reason: `${why} See first that no other server has the virtual IP or can come back writable. Then give ${id} the address.`,
    statements: ['SET GLOBAL read_only = 0'],
  };
}

/** MHA had brought it up to date, and it has been no replica since. */
function isPreparedSuccessor(server: LiveServer, scene: Scene): boolean {
  if (server !== successorOf(scene)) return false;
  if (hasLeftoverSource(server, scene)) return !channelOf(server)?.sqlRunning;
  return !channelOf(server) && supportersOf(server, scene).some(isReplicating);
}

function lacksNothingOfAny(server: LiveServer, scene: Scene): boolean {
  const isPrepared = isPreparedSuccessor(server, scene);
  return scene.live.every((other) => {
    const byLogs = other === server || lacksNothingOf(server, other, scene);
    if (byLogs !== undefined) return byLogs;
    const sourceId = sourceOf(other, scene);
    if (sourceId === server.id) return isWithinLogOf(server, other, scene) && !mayBeVoid(other, scene);
    // MHA gave its choice all that the latest replica had.
    return isPrepared && sourceId === scene.event?.from && !isReplicating(other);
  });
}

/** A server that cannot be read may have been the master last, unless MHA has replaced it. */
function findOpenable(scene: Scene): LiveServer | undefined {
  const { live, event, cluster } = scene;
  const unread = unreadOf(scene);
  if (!unread.every((server) => isOldMaster(server, scene))) return undefined;
  const followed = live.find((server) => server.id === cluster.topology.master && !channelOf(server));
  // With GTID, MHA may have left its choice pointing at the latest replica, and cannot start over from there.
  const isTangled =
    event?.result === 'failed' &&
    !successorIn(event) &&
    live.every(channelOf) &&
    live.some((each) => sourceOf(each, scene) !== event.from);
  const candidates = [
    ...live.filter((server) => isPreparedSuccessor(server, scene)),
    ...(followed && unread.length === 0 ? [followed] : []),
    ...(isTangled && unread.length > 0 ? live.filter((server) => hasGtids(server)) : []).toSorted(
      (a, b) => Number(b.id === event?.to) - Number(a.id === event?.to),
    ),
  ];
  return candidates.find((server) => lacksNothingOfAny(server, scene));
}

function voidStep(dead: MemberSnapshot, voided: readonly LiveServer[], scene: Scene): Step {
  const names = voided.map(({ id }) => id).join(' and ');
  const saved = voided.map((server) => voidingOf(server, scene)?.progress?.savedBinlog).find(Boolean);
  const last = saved ? `the last transaction in ${saved}` : 'the last transaction of the latest replica';
  return {
    ...BASE,
    server: dead.id,
    title: `No master takes writes: MHA stopped while it applied events on ${names}`,
    reason: `${stateOf(scene)} MHA applies missing events through a client, so the replication position of ${names} no longer shows what it has. Do not start replication there, and do not fail over to it again: either would apply those events twice. Look for ${last} in its tables.`,
    commands: saved ? [quoteWords(['mysqlbinlog', '-vv', '--base64-output=decode-rows', saved])] : [],
    choices: [
      ...voided.map((server) => masterChoice(server, scene, `${server.id} has that transaction`)),
      {
        when: `${dead.id} can be started again`,
        advice: `Start it, keep it as the master, and rebuild ${names} from it.`,
      },
      {
        when: 'neither holds',
        advice: `Take ${names} out of the config and rebuild it later. Then fail over to another replica.`,
        commands: [failoverCommand(dead, scene)],
      },
    ],
  };
}

/** What a person has to find true before a failover, if the servers do not show it. */
function doubtOfFailover(dead: MemberSnapshot, scene: Scene): string | undefined {
  const { live } = scene;
  const stopped = live.filter((server) => mayBeVoid(server, scene)).map(({ id }) => id);
  if (stopped.length > 0)
    return `no earlier failover has applied events on ${stopped.join(' or ')}, whose SQL thread is stopped (the output of that failover would have "--command=apply")`;
  if (!dead.reading?.failure?.isDead) return `${dead.id} is really down, and not only slow or cut off from this host`;
  const mayHaveBeenOpened = (server: LiveServer): boolean =>
    sourceOf(server, scene) !== dead.id ||
    (isWritable(server) && live.some((other) => holdsAllOf(other, server, scene) === false));
  return unreadOf(scene).length > 1 || live.some(mayHaveBeenOpened)
    ? 'no other server has taken writes since'
    : undefined;
}

function deadMasterStep(dead: MemberSnapshot, scene: Scene): Step {
  const { live } = scene;
  const voided = live.filter((server) => voidingOf(server, scene));
  if (voided.length > 0) return voidStep(dead, voided, scene);
  const step = { ...BASE, server: dead.id, title: `No master takes writes: ${dead.id} does not answer` };
  const commands = [failoverCommand(dead, scene)];
  const restart: Choice = {
    when: `${dead.id} can be started again at once`,
    advice: 'Start it, and run recover again.',
  };
  const doubt = doubtOfFailover(dead, scene);
  if (!doubt) {
    const reason = `${stateOf(scene)} Checked: ${dead.id} refuses connections, and every other server is its replica. Mend what stopped MHA, and fail over by hand.`;
    return { ...step, reason, commands, choices: [restart] };
  }
  const choices = [
    { when: doubt, commands },
    ...headsOf(scene).map((server) => masterChoice(server, scene)),
    ...unreadChoices(scene),
  ];
  return { ...step, reason: `${stateOf(scene)} More than one history fits that. ${HOW_TO_TELL}`, choices };
}

export function noWriterStep(scene: Scene): Step {
  const { live, event, cluster } = scene;
  const openable = findOpenable(scene);
  if (openable) {
    const doubt = crashDoubtOf(
      openable,
      scene,
      !!successorIn(event) || supportersOf(openable, scene).some(isReplicating),
    );
    const checked = `${stateOf(scene)} Checked: no server that answers has received anything that ${openable.id} lacks.`;
    if (!doubt) return openStep(openable, checked);
    const title = `No master takes writes: see that ${openable.id} lost nothing, and then open it`;
    return { ...BASE, server: openable.id, title, reason: `${checked} But ${doubt.cause}.`, choices: doubt.choices };
  }
  const unread = unreadOf(scene);
  const master = unread.find(({ id }) => id === (cluster.topology.master ?? successorIn(event)));
  const failure = master?.reading?.failure;
  const isReplaced =
    master &&
    isOldMaster(master, scene) &&
    live.some((server) => hasLeftoverSource(server, scene) && !voidingOf(server, scene));
  if (master && !isReplaced && (failure?.isDead || failure?.reason === 'timed_out'))
    return deadMasterStep(master, scene);
  const why = failure ? ` ${master?.id}: ${quoted(failure.message, scene)}.` : '';
  if (live.length === 0 || (master && !isReplaced)) {
    const reason = `${stateOf(scene)}${why} \`mha-exporter status\` shows what each server answers.`;
    return {
      ...BASE,
      server: master?.id ?? null,
      title: `Find out why ${master?.id ?? 'no server'} ${master ? 'cannot' : 'can'} be read`,
      reason,
    };
  }
  const heads = headsOf(scene);
  const ahead = live.filter((server) => heads.some((head) => holdsAllOf(head, server, scene) === false));
  return {
    ...BASE,
    server: null,
    title: 'No master takes writes: decide which server to open',
    reason: `${stateOf(scene)} No server is known to have every transaction, and opening one that lacks some would lose them. ${HOW_TO_TELL}`,
    choices: [
      ...[...new Set([...heads, ...ahead])].map((server) => masterChoice(server, scene)),
      ...unreadChoices(scene),
    ],
  };
}
