import { lookup } from 'node:dns/promises';
import type { HelperConfig } from '../mha/helper/config.ts';
import { Deadline } from '../support/deadline.ts';
import { messageOf } from '../support/errors.ts';
import { type Member, memberOf } from './member.ts';
import { EXIT, type Steps } from './steps.ts';

/** MHA describes the master alone, so the other hosts are tried with its SSH user and port. */
async function holdsVipToo(host: string, master: Member, config: HelperConfig): Promise<boolean> {
  const { address: ip } = await Deadline.in(master.settings.step_timeout * 1000).race(lookup(host), () => {
    throw new Error('its name was not resolved in time');
  });
  if (ip === master.ip || ip === master.ssh.address) return false;
  const { vip } = memberOf({ ...master, id: host, host, ip, ssh: { ...master.ssh, address: ip } }, config);
  await vip?.checkAccess();
  return (await vip?.isHere()) ?? false;
}

/** What MHA asks as its manager starts. It changes nothing. */
export async function checkStatus(master: Member, config: HelperConfig, steps: Steps): Promise<number> {
  steps.note(`${config.file} is valid.`);
  const { vip, host } = master;
  if (!vip) return EXIT.done;
  await steps.run(`check that ${host} lets us move ${vip.name}`, () => vip.checkAccess());
  if (vip.announcer) await steps.attempt(`check that ${host} can announce it`, vip.announcer.check);
  await steps.run(`check that ${vip.name} is on the master ${host} alone`, async () => {
    const others = [...config.hosts.keys()].filter((other) => other !== host.toLowerCase());
    // A replica that is down must not keep the manager from starting.
    const holds = await Promise.all(
      others.map((other) =>
        holdsVipToo(other, master, config).catch((error) =>
          steps.warn(`${other} was not checked: ${messageOf(error)}`),
        ),
      ),
    );
    const holders = others.filter((_, index) => holds[index]).join(' and ');
    if (!(await vip.isHere())) throw new Error(`it is ${holders ? `on ${holders}` : 'not there'}. Put it on ${host}.`);
    if (holders) throw new Error(`it is on ${holders} too. Remove it there.`);
  });
  return EXIT.done;
}
