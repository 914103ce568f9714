import { homedir, userInfo } from 'node:os';
import type { ClusterFacts } from '../facts/cluster.ts';
import { addressOf } from '../facts/topology.ts';
import { isTrue } from '../mha/config-parameters.ts';
import type { ServerConfig } from '../mha/config-servers.ts';

export interface SshLogin {
  readonly user: string;
  readonly address: string;
  readonly port: string;
  readonly options: readonly string[];
}

/**
 * The first value of an option counts, so these come before MHA's. A shared connection would hide a
 * key that no longer works, and MHA's five attempts would only take longer to fail.
 */
const OUR_OPTIONS = ['ControlPath=none', 'ConnectionAttempts=1', 'RequestTTY=no', 'UpdateHostKeys=no'];
const MHA_OPTIONS = ['StrictHostKeyChecking=no', 'PasswordAuthentication=no', 'BatchMode=yes'];

export function asOptions(settings: readonly string[]): string[] {
  return settings.flatMap((setting) => ['-o', setting]);
}

/** MHA drops the quotes from `ssh_options`, and its shell splits the rest. Of the shell's other work we do only $HOME. */
export function sshOptions(written: string, connectSeconds: string): string[] {
  const words = written.replace(/\$HOME\b|\$\{HOME\}/g, homedir).match(/\S+/g) ?? [];
  return [...asOptions([...OUR_OPTIONS, ...MHA_OPTIONS, `ConnectTimeout=${connectSeconds}`]), ...words];
}

export function sshUserOf({ settings }: ServerConfig): string {
  return isTrue(settings.ssh_user) ? settings.ssh_user : userInfo().username;
}

/** MHA gives ssh the address and not the name, which decides what in ~/.ssh/config applies. */
export function loginTo(server: ServerConfig, { config, addresses }: ClusterFacts): SshLogin {
  const { ssh_host: sshHost, ssh_port: port = '22', ssh_connection_timeout: seconds = '5' } = server.settings;
  const name = isTrue(sshHost) && sshHost !== server.hostname ? sshHost : server.connectTo;
  const address = addressOf(addresses, name) ?? name;
  return { user: sshUserOf(server), address, port, options: sshOptions(config.sshOptions, seconds) };
}

export function sshCommand({ user, address, port, options }: SshLogin, command: string): string[] {
  return ['ssh', ...options, '-p', port, '-l', user, '--', address, command];
}

export function scpCommand(
  { user, address, port, options }: SshLogin,
  remotePath: string,
  localPath: string,
): string[] {
  const host = address.includes(':') ? `[${address}]` : address;
  return ['scp', ...options, '-P', port, '--', `${user}@${host}:${remotePath}`, localPath];
}
