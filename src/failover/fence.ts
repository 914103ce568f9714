import { Connection } from '../mysql/wire/connection.ts';
import { errnoOf } from '../mysql/wire/failure.ts';
import { Deadline } from '../support/deadline.ts';
import { codeOf, messageOf } from '../support/errors.ts';
import type { Member } from './member.ts';
import { UnreachableError } from './ssh.ts';
import { EXIT, type Steps } from './steps.ts';

/** A host that is down must not hold up a failover for a whole time limit. */
const PROBE_MS = 3000;

/** `stalled` accepts a connection and says nothing, so it may wake up as it was. `silent` is not even that. */
export type Liveness = 'answers' | 'stalled' | 'stopped' | 'silent';

/** What is at this address, on the member's port. */
export async function probe({ host, port, account }: Member, address: string): Promise<Liveness> {
  const connection = new Connection({ host, address, port }, account ?? { user: '', password: '' });
  const outcome = connection.ready.then(
    (): Liveness => 'answers',
    // Only a running server greets us, or sends an error number.
    (error): Liveness =>
      connection.version.text || errnoOf(error) !== null
        ? 'answers'
        : codeOf(error) === 'ECONNREFUSED'
          ? 'stopped'
          : 'silent',
  );
  return Deadline.in(PROBE_MS)
    .race(outcome, () => (connection.phase === 'connecting' ? 'silent' : 'stalled'))
    .finally(() => connection.close());
}

export function warnUnfenced({ host, vip }: Member, steps: Steps): void {
  steps.warn(`${host} is not fenced: it may still hold ${vip?.name}. Make sure that it does not.`);
}

/**
 * The first half of a hard failover. It goes on without a host that cannot be reached, which is what
 * a failover is for. It stops at a live one that keeps the VIP, which could leave two writers.
 */
export async function fenceDeadMaster(old: Member, isSshReachable: boolean, steps: Steps): Promise<number> {
  const { vip, settings } = old;
  if (!vip) {
    steps.note('vip_type is none, so there is no VIP to remove.');
    return EXIT.done;
  }
  if (isSshReachable || settings.vip_type === 'command') {
    try {
      await steps.run(`remove ${vip.name} from ${old.host}`, () => vip.remove());
      return EXIT.done;
    } catch (error) {
      if (isSshReachable && !((error as Error).cause instanceof UnreachableError)) throw error;
      steps.warn(messageOf(error));
    }
  }
  warnUnfenced(old, steps);
  return EXIT.goOnWithout;
}
