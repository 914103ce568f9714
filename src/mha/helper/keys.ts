import { isIP, SocketAddress } from 'node:net';
import { split } from 'shlex';
import { type Address, parseAddress } from '../../support/address.ts';

export interface Vip {
  readonly address: string;
  readonly cidr: string;
}

/** One host's settings, under the names that they have in the file. */
export interface HelperSettings {
  readonly writer_vip_cidr?: Vip;
  readonly vip_type?: 'none' | 'metal' | 'command';
  readonly cluster_interface?: string;
  readonly requires_sudo: boolean;
  readonly requires_arping: boolean;
  readonly super_read_only: boolean;
  readonly kill_after_timeout: number;
  readonly report_email?: readonly string[];
  readonly smtp_host: Address;
  readonly report_from?: string;
  readonly report_webhook?: URL;
  readonly arping_command?: readonly string[];
  readonly vip_add_command?: readonly string[];
  readonly vip_remove_command?: readonly string[];
  readonly vip_check_command?: readonly string[];
  readonly step_timeout: number;
}

export type HelperKey = keyof HelperSettings;

export const DEFAULT_SETTINGS: HelperSettings = {
  requires_sudo: false,
  requires_arping: true,
  super_read_only: false,
  kill_after_timeout: 5,
  smtp_host: { host: 'localhost', port: 25 },
  step_timeout: 20,
};

/** MHA Helper read these from [default] alone. */
export const CLUSTER_WIDE_KEYS: readonly HelperKey[] = ['writer_vip_cidr', 'smtp_host'];

export const REPORT_KEYS: readonly HelperKey[] = ['report_email', 'report_from', 'report_webhook', 'smtp_host'];

export const REQUIRED_KEYS: Record<NonNullable<HelperSettings['vip_type']>, readonly HelperKey[]> = {
  none: [],
  metal: ['writer_vip_cidr', 'cluster_interface'],
  command: ['vip_add_command', 'vip_remove_command', 'vip_check_command'],
};

const LONGEST_WAIT_SECONDS = 3600;

function refuse(advice: string): never {
  throw new Error(advice);
}

/** As `ip` prints it, so that two spellings of an IPv6 address compare equal. */
export function canonicalAddress(address: string): string {
  return isIP(address) === 6 ? new SocketAddress({ address, family: 'ipv6' }).address : address;
}

function vip(text: string): Vip {
  const [, written = '', bits = ''] = /^([\da-f.:]+)\/(\d{1,3})$/i.exec(text) ?? [];
  const family = isIP(written);
  if (!family || Number(bits) < 1 || Number(bits) > (family === 4 ? 32 : 128))
    refuse('is no address in CIDR form. Write it like 192.0.2.10/24.');
  const address = canonicalAddress(written);
  return { address, cidr: `${address}/${Number(bits)}` };
}

function vipType(text: string): HelperSettings['vip_type'] {
  const type = text.toLowerCase();
  if (type === 'none' || type === 'metal' || type === 'command') return type;
  if (type !== 'aws' && type !== 'openstack') refuse('is unknown. Write none, metal or command.');
  return refuse(
    `is ${type}, for which MHA Helper did nothing. Set vip_type = command, with ${REQUIRED_KEYS.command.join(', ')}.`,
  );
}

function yesOrNo(text: string): boolean {
  if (!/^(yes|true|on|1|no|false|off|0)$/i.test(text)) refuse('is neither yes nor no. Write one of them.');
  return /^(yes|true|on|1)$/i.test(text);
}

const secondsFrom =
  (least: number) =>
  (text: string): number =>
    /^\d+(\.\d+)?$/.test(text) && Number(text) >= least && Number(text) <= LONGEST_WAIT_SECONDS
      ? Number(text)
      : refuse(`is no number of seconds. Write one from ${least} to ${LONGEST_WAIT_SECONDS}.`);

function mailbox(text: string): string {
  return /^[^\s@<>,;"]+@[^\s@<>,;"]+$/.test(text) ? text : refuse('is no mail address. Write it as name@domain.');
}

function command(text: string): string[] {
  try {
    return split(text);
  } catch {
    return refuse('leaves a quote open. Close it.');
  }
}

function webAddress(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : refuse('is no URL. Start it with https:// or http://.');
}

function mailServer(text: string): Address {
  const address = parseAddress(text, 25);
  return address?.host && address.port ? address : refuse('is no host. Write it as HOST or HOST:PORT.');
}

/** Each throws what is wrong with a value, and the fix, as the rest of a sentence that starts with the key. */
export const VALUE_READERS: { readonly [Key in HelperKey]-?: (text: string) => HelperSettings[Key] } = {
  writer_vip_cidr: vip,
  vip_type: vipType,
  cluster_interface: (text) =>
    /^\w[\w.:@-]{0,30}$/.test(text) ? text : refuse('is no name of an interface. Write it like eth0.'),
  requires_sudo: yesOrNo,
  requires_arping: yesOrNo,
  super_read_only: yesOrNo,
  kill_after_timeout: secondsFrom(0),
  report_email: (text) =>
    text
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(mailbox),
  smtp_host: mailServer,
  report_from: mailbox,
  report_webhook: webAddress,
  arping_command: command,
  vip_add_command: command,
  vip_remove_command: command,
  vip_check_command: command,
  step_timeout: secondsFrom(2),
};
