import type { HelperSettings } from '../mha/helper/keys.ts';
import type { Master } from './hook-arguments.ts';

/** The writer's address on one host. Each call has a time limit, and changes nothing that is as wanted. */
export interface VipHolder {
  /** For the log. */
  readonly name: string;
  /** Throws unless this host could take the VIP. It changes nothing. */
  checkAccess(): Promise<void>;
  isHere(): Promise<boolean>;
  /** After `remove`, it puts back just what that took. */
  add(): Promise<void>;
  remove(): Promise<void>;
  /** Absent where the network needs no telling. */
  readonly announcer?: { announce(): Promise<void>; check(): Promise<void> };
}

export function commandValues({ host, ip }: Master, settings: HelperSettings): Record<string, string> {
  const { writer_vip_cidr: vip, cluster_interface: device = '' } = settings;
  return { host, ip, vip: vip?.address ?? '', cidr: vip?.cidr ?? '', interface: device };
}

/** Each word stays one word, whatever is put into it. Other braces, as in JSON, stay too. */
export function fillIn(words: readonly string[], values: Readonly<Record<string, string>>): string[] {
  return words.map((word) =>
    word.replace(/\{(\w+)\}/g, (whole, name: string) => (Object.hasOwn(values, name) ? (values[name] ?? '') : whole)),
  );
}
