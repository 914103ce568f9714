import { errnoOf } from '../mysql/failure.ts';
import { messageOf } from '../support/errors.ts';
import type { Member } from './member.ts';
import { UnreachableError } from './ssh.ts';
import { EXIT, type Steps } from './steps.ts';

/** A host that is down must not hold up a failover for a whole time limit. */
const PROBE_SECONDS = 3;

function warnUnfenced({ host, vip }: Member, steps: Steps): void {
  steps.warn(`${host} is not fenced: it may still hold ${vip?.name}. Remove it there before the host comes back.`);
}

/**
 * Takes the VIP from a former master. False if the host cannot be reached, which is what a failover
 * is for. It throws if the host is alive and the VIP stays: that could leave two writers.
 */
export async function releaseVip(old: Member, steps: Steps, { isKnownAlive = false } = {}): Promise<boolean> {
  const { vip } = old;
  try {
    if (vip) await steps.run(`remove ${vip.name} from ${old.host}`, () => vip.remove());
    return true;
  } catch (error) {
    // A site's command does not tell us why it failed, and may well need the dead host.
    const mayBeDown =
      old.settings.vip_type === 'command' ? !isKnownAlive : (error as Error).cause instanceof UnreachableError;
    if (!mayBeDown || steps.signal.aborted) throw error;
    steps.warn(messageOf(error));
    warnUnfenced(old, steps);
    return false;
  }
}

/** The first half of a hard failover. */
export async function fenceDeadMaster(old: Member, isSshReachable: boolean, steps: Steps): Promise<number> {
  if (!old.vip) steps.note('vip_type is none, so there is no VIP to remove.');
  if (!isSshReachable && old.settings.vip_type === 'metal') {
    warnUnfenced(old, steps);
    return EXIT.goOnWithout;
  }
  return (await releaseVip(old, steps, { isKnownAlive: isSshReachable })) ? EXIT.done : EXIT.goOnWithout;
}

/** A supervisor may have restarted a crashed master, writable, while MHA recovered the replicas. */
export function shutOutWriters({ id, database, settings }: Member, steps: Steps): Promise<void> {
  return steps.run(`make sure that the old master ${id} takes no writes`, async () => {
    const state = await database.readOnlyState(PROBE_SECONDS).catch((error) => {
      // An error number is the server's own answer: it is alive, and may be writable.
      if (errnoOf(error) !== null) throw error;
    });
    if (!state) return 'it does not answer';
    if (state.read_only) return 'it is read-only';
    const hasSuper = settings.super_read_only && state.super_read_only !== undefined;
    await database.set(hasSuper ? 'super_read_only' : 'read_only', true);
    const killed = await database.killApplicationConnections();
    steps.warn(`${id} was up and writable. Look there for writes that the new master lacks.`);
    return `it is read-only now, and ${killed} connections were killed`;
  });
}
