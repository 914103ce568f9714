import { releaseVip, shutOutWriters } from './fence.ts';
import type { Member } from './member.ts';
import { EXIT, type Steps } from './steps.ts';

/** The second half of a failover or a switch. Nothing is rolled back: MHA has chosen the new master for good. */
export async function promote(old: Member, next: Member, steps: Steps): Promise<number> {
  await shutOutWriters(old, steps);
  // Two servers on one host share the place of the VIP.
  if (old.ip !== next.ip) await releaseVip(old, steps);
  await steps.run(`make the new master ${next.id} writable`, () => next.database.set('read_only', false));
  const { vip } = next;
  if (vip) await steps.run(`add ${vip.name} to ${next.host}`, () => vip.add());
  // Some builds of arping fail even when they have worked, and ARP caches expire by themselves.
  if (vip?.announcer) await steps.attempt(`announce ${vip.name} from ${next.host}`, vip.announcer.announce);
  return EXIT.done;
}
