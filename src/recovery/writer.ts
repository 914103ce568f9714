// Which server is the master, where that is certain, and how to get one where it is not.
import { join as quoteWords } from 'shlex';
import { successorIn } from '../mha/history.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { hasFollowedSince } from './lineage.ts';
import { channelOf, followersOf, isWritable, type Scene, sourceOf, whyLeftBehind } from './scene.ts';
import type { Step } from './step.ts';

export function readOnlyStatement({ facts }: LiveServer): string {
  return `SET GLOBAL ${facts.variables.get('super_read_only') === undefined ? 'read_only' : 'super_read_only'} = 1`;
}

export function isWatched({ hostname }: LiveServer, { mha: { manager }, members }: Scene): boolean {
  const isUnique = members.filter((each) => each.hostname === hostname).length === 1;
  return manager.state === 'PING_OK' && manager.watching === hostname && isUnique;
}

/** A switch by hand leaves nothing in the log, so what the log says has to fit what the servers show. */
function isStillSuccessor(successor: LiveServer, rivals: readonly LiveServer[], scene: Scene): boolean {
  const { complete, error } = scene.mha.markers;
  const isConfirmed =
    followersOf(successor, scene).length > 0 || isWatched(successor, scene) || (complete.writtenAt ?? error.writtenAt);
  return rivals.every(
    (rival) =>
      isConfirmed &&
      rival.id === scene.event?.from &&
      !isWatched(rival, scene) &&
      !hasFollowedSince(rival, successor, scene) &&
      followersOf(rival, scene).every((each) => each === successor || whyLeftBehind(each.id, scene)),
  );
}

export function findWriter(scene: Scene): LiveServer | undefined {
  const { live, event, cluster } = scene;
  const writable = live.filter(isWritable);
  const tops = writable.filter((server) => !channelOf(server));
  const successorId = successorIn(event);
  const successor = live.find(({ id }) => id === successorId);
  // MHA takes the new master's old source away last of all, and not after a partial failover.
  const isReplicaAgain = (server: LiveServer): boolean =>
    !!channelOf(server) && (event?.result === 'succeeded' || (!!channelOf(server)?.ioRunning && tops.length > 0));
  if (successor && isWritable(successor) && !isReplicaAgain(successor)) {
    const rivals = tops.filter((server) => server !== successor);
    if (isStillSuccessor(successor, rivals, scene)) return successor;
  }
  const followed = writable.find(({ id }) => id === cluster.topology.master);
  if (followed && isWatched(followed, scene)) return followed;
  const [only, second] = tops.length > 0 ? tops : writable.filter((server) => server === followed);
  if (!only || second) return undefined;
  if (only.id === event?.from && successorId) {
    // The deposed master being the only writer does not make it the right one.
    const isBack = successor
      ? (sourceOf(successor, scene) === only.id && event.result === 'succeeded') ||
        hasFollowedSince(only, successor, scene)
      : only === followed && event.result === 'succeeded' && followersOf(only, scene).length > 0;
    return isBack ? only : undefined;
  }
  const hasWritableRival = writable.some(
    (each) => each !== only && (followersOf(each, scene).length > 0 || !channelOf(each)?.ioRunning),
  );
  return !hasWritableRival && (only === followed || followersOf(only, scene).length > 0) ? only : undefined;
}

function describe(server: LiveServer, scene: Scene): string {
  const followers = followersOf(server, scene).map(({ id }) => id);
  return `${server.id} is ${isWritable(server) ? 'writable' : 'read-only'}, followed by ${followers.join(', ') || 'nobody'}`;
}

function lastWords({ event }: Scene): string {
  if (!event) return 'The history has no failover.';
  const route = `${event.from ? ` from ${event.from}` : ''}${event.to ? ` to ${event.to}` : ''}`;
  const phase = event.result === 'failed' && event.progress?.phase ? ` in phase ${event.progress.phase}` : '';
  const outcome = event.result === 'partial' ? 'succeeded in part' : event.result;
  return `The last ${event.kind}${route} ${outcome}${phase}${event.error ? `: ${event.error}` : ''}.`;
}

/** Always for a person: only they know where the applications write. */
export function writerStep(scene: Scene): Step {
  const { live, members, event, cluster } = scene;
  const writable = live.filter(isWritable);
  const heads = live.filter((server) => !channelOf(server) || isWritable(server) || server.id === event?.to);
  const state = [lastWords(scene), ...heads.map((server) => `${describe(server, scene)}.`)].join(' ');
  const base = { kind: 'choose_writer', isUrgent: true } as const;
  const successor = live.find(({ id }) => id === successorIn(event));
  const master = members.find(({ id }) => id === cluster.topology.master);
  const liveMaster = live.find(({ id }) => id === master?.id);
  const [writer] = writable.filter((server) => !channelOf(server) || server === successor);
  if (writer) {
    const deposed = writable.find(({ id }) => id === event?.from && successorIn(event));
    return {
      ...base,
      server: deposed?.id ?? null,
      title: `Decide which server is the master: ${writable.map(({ id }) => id).join(' and ')} can be written to`,
      reason: `${state} Which is the right writer cannot be told from here. See where the applications write, and make every other server read-only.`,
      statements: [readOnlyStatement(deposed ?? writer)],
    };
  }
  const isCurrent = successor && (event?.result !== 'succeeded' || !channelOf(successor));
  const chosen = isCurrent ? successor : liveMaster;
  if (chosen) {
    const why = isCurrent ? 'MHA had brought it up to date' : 'the replicas follow it';
    return {
      ...base,
      server: chosen.id,
      title: `No master takes writes: open ${chosen.id}`,
      reason: `${state} ${chosen.id} is the one to open, since ${why}. See first that no other server has the virtual IP or can come back writable, then give it the address.`,
      statements: ['SET GLOBAL read_only = 0'],
    };
  }
  const unread = members.find(({ id }) => id === (master?.id ?? successorIn(event)));
  const failure = unread?.reading?.failure;
  const isLost = unread && (failure?.isDead || failure?.reason === 'timed_out');
  const command = ['mha-exporter', 'failover', '-c', cluster.config.file, '-d', unread?.hostname ?? ''];
  return {
    ...base,
    server: unread?.id ?? null,
    title: isLost ? `No master takes writes: ${unread.id} does not answer` : 'Find the master: none could be read',
    reason: isLost
      ? `${state} Mend what stopped MHA and fail over by hand, which picks the latest replica. Or, if no replica was opened for writes, start ${unread.id} again.`
      : `${state} ${failure ? `${unread?.id}: ${failure.message}.` : '`mha-exporter status` shows what each server answers.'}`,
    commands: isLost ? [quoteWords(command)] : [],
  };
}
