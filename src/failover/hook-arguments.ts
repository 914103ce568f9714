import type { Account } from '../mysql/options/account.ts';
import { formatAddress } from '../support/address.ts';
import { UsageError } from '../support/errors.ts';

/** What MHA passes, by the flag's name. */
export type HookArguments = Readonly<Record<string, string | undefined>>;

export interface SshLogin {
  readonly address: string;
  /** Absent, the user's own SSH config decides. */
  readonly user: string | undefined;
  readonly port: string | undefined;
  readonly options: string | undefined;
}

/** The old or the new master, as MHA describes it to a hook. */
export interface Master {
  readonly id: string;
  readonly host: string;
  readonly ip: string;
  readonly port: number;
  readonly ssh: SshLogin;
  readonly account: Account | undefined;
}

/** MHA escapes users and passwords once more than its shell undoes. */
export function unescapeArgument(text: string): string {
  return text.replace(/\\([\\"!#&;`|*?~<>^()[\]{}$, ])/g, '$1');
}

export function required(args: HookArguments, name: string): string {
  const value = args[name];
  if (!value) throw new UsageError(`--${name} is missing. MHA passes it; give it too when you run the hook yourself.`);
  return value;
}

function portOf(args: HookArguments, name: string): string | undefined {
  const text = args[name] || undefined;
  if (text && !(/^\d+$/.test(text) && Number(text) > 0 && Number(text) < 65_536))
    throw new UsageError(`--${name} is no port. Give a number from 1 to 65535.`);
  return text;
}

export function masterOf(args: HookArguments, role: 'orig' | 'new'): Master {
  const own = (name: string): string | undefined => args[`${role}_master_${name}`] || undefined;
  const host = required(args, `${role}_master_host`);
  const ip = own('ip') ?? host;
  const port = Number(portOf(args, `${role}_master_port`) ?? 3306);
  // In a hard failover MHA gives one account, the new master's.
  const login = own('user') ? role : 'new';
  const user = args[`${login}_master_user`];
  return {
    id: formatAddress(host, port),
    host,
    ip,
    port,
    ssh: {
      address: own('ssh_ip') ?? own('ssh_host') ?? ip,
      user: own('ssh_user') ?? (args.ssh_user || undefined),
      port: portOf(args, `${role}_master_ssh_port`),
      options: args.ssh_options || undefined,
    },
    account: user
      ? { user: unescapeArgument(user), password: unescapeArgument(args[`${login}_master_password`] ?? '') }
      : undefined,
  };
}
