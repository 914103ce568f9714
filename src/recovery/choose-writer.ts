// Several histories fit the servers, and only a person knows where the application writes.
import type { MemberSnapshot } from '../facts/server.ts';
import { successorIn } from '../mha/history.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { recoverCommand } from './commands.ts';
import { fenceStatements } from './fence.ts';
import { holdsAllOf } from './lineage.ts';
import { channelOf, followersOf, inspectionOf, isWritable, type Scene, sourceOf, unreadOf } from './scene.ts';
import type { Choice, Step } from './step.ts';
import { replicasAheadOf } from './writer.ts';

const listOf = (items: readonly string[]): string => new Intl.ListFormat('en-GB').format(items);

/** The servers that some history makes the master. */
export function headsOf(scene: Scene): LiveServer[] {
  const ahead = scene.live.flatMap((server) => replicasAheadOf(server, scene));
  return scene.live.filter(
    (server) =>
      ahead.includes(server) ||
      !channelOf(server) ||
      isWritable(server) ||
      server.id === scene.event?.to ||
      followersOf(server, scene).length > 0,
  );
}

function describe(server: LiveServer, others: readonly LiveServer[], scene: Scene): string {
  const followers = followersOf(server, scene).map(({ id }) => id);
  const ahead = others.filter((other) => other !== server && holdsAllOf(other, server, scene) === false);
  const { isWriting, runsEvents } = inspectionOf(server, scene) ?? {};
  const facts = [
    `is ${isWritable(server) ? 'writable' : 'read-only'}`,
    isWriting !== undefined && (isWriting ? 'is taking writes right now' : 'took no write while we looked'),
    isWriting && runsEvents && 'runs scheduled events that may be those writes',
    channelOf(server) && `points at ${sourceOf(server, scene)}`,
    `is followed by ${listOf(followers) || 'nobody'}`,
    replicasAheadOf(server, scene).length > 0 && 'has lost transactions that its replicas got from it',
    ahead.length > 0 && `has transactions that are missing on ${listOf(ahead.map(({ id }) => id))}`,
  ];
  return `${server.id} ${listOf(facts.filter((fact) => typeof fact === 'string'))}.`;
}

function lastWords({ event, cluster }: Scene): string {
  if (!cluster.config.managerLog && !event?.from)
    return "The config has no manager_log, so MHA's last steps are not known.";
  if (!event) return 'The history has no failover.';
  const route = `${event.from ? ` from ${event.from}` : ''}${event.to ? ` to ${event.to}` : ''}`;
  const phase = event.result === 'failed' && event.progress?.phase ? ` in phase ${event.progress.phase}` : '';
  const outcome = { partial: 'succeeded in part', refused: 'was refused', failed: 'failed', succeeded: 'succeeded' }[
    event.result
  ];
  return `The last ${event.kind} in the history${route} ${outcome}${phase}${event.error ? `: ${event.error}` : ''}.`;
}

export function stateOf(scene: Scene): string {
  const heads = headsOf(scene);
  return [
    lastWords(scene),
    ...heads.map((server) => describe(server, heads, scene)),
    ...unreadOf(scene).map(({ id }) => `${id} cannot be read.`),
  ].join(' ');
}

function fenceOfRival({ id }: MemberSnapshot, scene: Scene): Pick<Choice, 'server' | 'statements'> {
  const [rival, more] = scene.live.filter((each) => each.id !== id && isWritable(each));
  return rival && !more ? { server: rival.id, statements: fenceStatements(rival, scene) } : {};
}

export function masterChoice(server: LiveServer, scene: Scene, when = `${server.id} is the master`): Choice {
  return { when, ...fenceOfRival(server, scene), commands: [recoverCommand(scene, { master: server.id })] };
}

export function unreadChoices(scene: Scene): Choice[] {
  return unreadOf(scene).map((server) => ({
    when: `${server.id} is the master`,
    advice: 'Make every other server read-only, start it, and run recover again.',
    ...fenceOfRival(server, scene),
  }));
}

export const HOW_TO_TELL =
  'The master is the server that the application wrote to last: see which host has the virtual IP, and which server has the newest rows.';

export function chooseWriterStep(scene: Scene): Step {
  const heads = headsOf(scene);
  const writable = scene.live.filter(isWritable).map(({ id }) => id);
  return {
    kind: 'choose_writer',
    server:
      scene.event?.from && successorIn(scene.event) && writable.includes(scene.event.from) ? scene.event.from : null,
    title: `Decide which server is the master: ${writable.join(' and ')} can be written to`,
    reason: `${stateOf(scene)} More than one history fits that, so nothing is changed. ${HOW_TO_TELL}`,
    choices: [...heads.map((server) => masterChoice(server, scene)), ...unreadChoices(scene)],
    isUrgent: true,
  };
}
