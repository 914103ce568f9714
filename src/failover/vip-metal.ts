import { isIPv6 } from 'node:net';
import { canonicalAddress, type HelperSettings, type Vip } from '../mha/helper/keys.ts';
import type { Master } from './hook-arguments.ts';
import { overSsh } from './ssh.ts';
import { commandValues, fillIn, type VipHolder } from './vip.ts';

const ARPING = ['arping', '-q', '-c', '3', '-A', '-I', '{interface}', '{vip}'];

/** An address as an interface carries it. */
interface Placement {
  readonly cidr: string;
  readonly device: string;
  /** More words for `ip addr add`. */
  readonly details: readonly string[];
}

/** The output of `ip -o addr show`. */
function placementsOf(listing: string, address: string): Placement[] {
  return listing.split('\n').flatMap((line) => {
    const [, device = '', family, cidr = ''] = /^\d+: (\S+) +(inet6?) (\S+)/.exec(line) ?? [];
    if (!family || canonicalAddress(cidr.split('/')[0] ?? '') !== address) return [];
    // ifconfig's aliases, such as eth0:1, show as a label at the end.
    const label = line.split('\\')[0]?.trim().split(' ').at(-1);
    const broadcast = / brd \S+/.exec(line)?.[0].trim().split(' ') ?? [];
    return [{ cidr, device, details: [...broadcast, ...(label?.startsWith(`${device}:`) ? ['label', label] : [])] }];
  });
}

/** An address on an interface, moved with `ip` over SSH. */
export function metalVip(master: Master, settings: HelperSettings, vip: Vip, device: string): VipHolder {
  if ([master.ip, master.ssh.address].map(canonicalAddress).includes(vip.address)) {
    throw new Error(
      `${vip.address} is both the VIP and the address that MHA uses for ${master.host}. Give the host one of its own.`,
    );
  }
  const sudo = settings.requires_sudo ? ['sudo', '-n'] : [];
  const ssh = (...words: string[]): Promise<string> => overSsh(master.ssh, words, settings.step_timeout);
  const ip = (...words: string[]): Promise<string> => ssh(...sudo, 'ip', ...words);
  // On any interface and with any prefix: wherever it is, it draws the writes.
  const find = async (): Promise<Placement[]> =>
    placementsOf(await ip('-o', 'addr', 'show', 'to', vip.address), vip.address);
  const isIpv6 = isIPv6(vip.address);
  const arping = fillIn(settings.arping_command ?? (isIpv6 ? [] : ARPING), commandValues(master, settings));
  let wanted: readonly Placement[] = [{ cidr: vip.cidr, device, details: [] }];

  return {
    name: `the VIP ${vip.cidr}`,
    async checkAccess() {
      // With nothing to set it changes nothing, and yet needs the right to.
      await ip('link', 'set', 'dev', device.replace(/:.*/, ''));
    },
    isHere: async () => (await find()).length > 0,
    async add() {
      if ((await find()).length > 0) return;
      // Duplicate detection would keep an IPv6 address unusable for a while.
      for (const { cidr, device: to, details } of wanted)
        await ip('addr', 'add', cidr, 'dev', to, ...details, ...(isIpv6 ? ['nodad'] : []));
    },
    async remove() {
      const found = await find();
      if (found.length > 0) wanted = found;
      for (const { cidr, device: from } of found) await ip('addr', 'del', cidr, 'dev', from);
    },
    announcer:
      settings.requires_arping && arping[0]
        ? {
            announce: async () => void (await ssh(...sudo, ...arping)),
            check: async () =>
              void (await (sudo.length > 0 ? ssh(...sudo, '-l', ...arping) : ssh('which', arping[0] ?? ''))),
          }
        : undefined,
  };
}
