import type { HelperConfig } from '../mha/helper/config.ts';
import type { Member } from './member.ts';
import { otherVipHolders } from './other-hosts.ts';
import { EXIT, type Steps } from './steps.ts';

/** What MHA asks as its manager starts. It changes nothing. */
export async function checkStatus(master: Member, config: HelperConfig, steps: Steps): Promise<number> {
  steps.note(`${config.file} is valid.`);
  const { vip, host } = master;
  if (!vip) return EXIT.done;
  await steps.run(`check that ${host} lets us move ${vip.name}`, () => vip.checkAccess());
  if (vip.announcer) await steps.attempt(`check that ${host} can announce it`, vip.announcer.check);
  await steps.run(`check that ${vip.name} is on the master ${host} alone`, async () => {
    const holders = await otherVipHolders([master], config, steps);
    if (!(await vip.isHere())) throw new Error(`it is ${holders ? `on ${holders}` : 'not there'}. Put it on ${host}.`);
    if (holders) throw new Error(`it is on ${holders} too. Remove it there.`);
  });
  return EXIT.done;
}
