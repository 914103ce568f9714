import { lookup } from 'node:dns/promises';
import { fatalError, type HelperConfig } from '../mha/helper/config.ts';
import { Deadline } from '../support/deadline.ts';
import { messageOf } from '../support/errors.ts';
import { type Member, memberOf } from './member.ts';
import type { Steps } from './steps.ts';

/** MHA describes the masters alone, so the other hosts are tried with the first one's SSH user and port. */
async function holdsVip(
  host: string,
  masters: readonly [Member, ...Member[]],
  config: HelperConfig,
  steps: Steps,
): Promise<boolean> {
  const [master] = masters;
  const error = fatalError(config, [host]);
  if (error) throw new Error(error.message);
  const { address: ip } = await Deadline.in(master.settings.step_timeout * 1000).race(lookup(host), () => {
    throw new Error('its name was not resolved in time');
  });
  if (masters.some((each) => ip === each.ip || ip === each.ssh.address)) return false;
  const { vip } = memberOf({ ...master, id: host, host, ip, ssh: { ...master.ssh, address: ip } }, config, steps);
  return (await vip?.isHere()) ?? false;
}

/** The hosts beside these that hold the VIP, as text. One that is down must not hold us up, and gets a warning. */
export async function otherVipHolders(
  masters: readonly [Member, ...Member[]],
  config: HelperConfig,
  steps: Steps,
): Promise<string> {
  const others = [...config.hosts.keys()].filter((other) => masters.every(({ host }) => other !== host.toLowerCase()));
  const holds = await Promise.all(
    others.map((other) =>
      holdsVip(other, masters, config, steps).catch((error) =>
        steps.warn(`${other} was not checked: ${messageOf(error)}`),
      ),
    ),
  );
  return others.filter((_, index) => holds[index]).join(' and ');
}
