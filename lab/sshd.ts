import type { ChildProcess } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Lab } from './lab.ts';
import { execute, findProgram, hasEnded, waitFor } from './processes.ts';

export interface SshKeys {
  readonly folder: string;
  /** For MHA's ssh_options: this key alone, and nothing written to the user's own ~/.ssh. */
  readonly options: string;
  readonly perlOptions: string;
}

export function sshKeys(lab: Lab): Promise<SshKeys> {
  return lab.once('ssh keys', async () => {
    const folder = lab.folder('ssh');
    for (const name of ['host', 'user'])
      await execute(findProgram('ssh-keygen'), ['-qt', 'ed25519', '-N', '', '-f', join(folder, name)]);
    cpSync(fileURLToPath(new URL('perl', import.meta.url)), lab.folder('perl'), { recursive: true });
    // sshd run by root needs this folder, which the system service would have made.
    if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true });
    const quick = '-o KexAlgorithms=curve25519-sha256 -o LogLevel=ERROR';
    return {
      folder,
      options: `-F /dev/null -i ${folder}/user -o IdentitiesOnly=yes -o UserKnownHostsFile=/dev/null ${quick}`,
      perlOptions: `-I${lab.folder('perl')} -MLabWorkarounds`,
    };
  });
}

export interface SshdOptions {
  readonly address: string;
  readonly port: number;
  readonly wrapper?: readonly string[];
  /** Folders to search first in a session. */
  readonly path: readonly string[];
  readonly refusesKey?: boolean;
}

/** A private sshd that lets in our own user with the lab's key. */
export async function startSshd(
  lab: Lab,
  { address, port, wrapper = [], path, refusesKey }: SshdOptions,
): Promise<ChildProcess> {
  const { folder, perlOptions } = await sshKeys(lab);
  const config = join(folder, `sshd-${address}-${port}.conf`);
  const logFile = join(lab.folder('logs'), `sshd-${address}-${port}.log`);
  const searchPath = [...path, '/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin'].join(':');
  const lines = [
    `ListenAddress ${address}:${port}`,
    `HostKey ${folder}/host`,
    `AuthorizedKeysFile ${refusesKey ? 'none' : `${folder}/user.pub`}`,
    // An empty home keeps the user's shell start-up files, and their cost, out of every session.
    `SetEnv "PERL5OPT=${perlOptions}" "PATH=${searchPath}" "HOME=${lab.folder('home')}"`,
    'PidFile none',
    'StrictModes no',
    'UsePAM no',
    'PasswordAuthentication no',
    'KbdInteractiveAuthentication no',
    'MaxStartups 100',
    'Subsystem sftp internal-sftp',
  ];
  writeFileSync(config, `${lines.join('\n')}\n`);
  writeFileSync(logFile, '');
  const child = lab.start([...wrapper, findProgram('sshd'), '-D', '-e', '-f', config], { logFile });
  const log = (): string => readFileSync(logFile, 'utf8');
  await waitFor('sshd to listen', () => hasEnded(child) || log().includes('Server listening'));
  if (hasEnded(child)) throw new Error(`sshd on ${address}:${port} did not start:\n${log()}`);
  return child;
}
