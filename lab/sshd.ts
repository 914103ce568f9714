import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Lab } from './lab.ts';
import { execute, findProgram, waitFor } from './processes.ts';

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
    // MHA calls it by this name, which Debian ships only with the server's system service.
    symlinkSync(findProgram('mariadb-binlog'), join(lab.folder('bin'), 'mysqlbinlog'));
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
  readonly hosts: readonly string[];
  readonly port: number;
  readonly wrapper?: readonly string[];
  /** Folders to search first in a session. */
  readonly path?: string;
}

/** A private sshd that lets in our own user with the lab's key. */
export async function startSshd(
  lab: Lab,
  { hosts, port, wrapper = [], path }: SshdOptions,
): Promise<ReturnType<Lab['start']>> {
  const { folder, perlOptions } = await sshKeys(lab);
  const config = join(folder, `sshd-${hosts[0]}-${port}.conf`);
  const searchPath = [path, lab.folder('bin'), '/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin']
    .filter(Boolean)
    .join(':');
  const lines = [
    ...hosts.map((host) => `ListenAddress ${host}:${port}`),
    `HostKey ${folder}/host`,
    `AuthorizedKeysFile ${folder}/user.pub`,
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
  const child = lab.start([...wrapper, findProgram('sshd'), '-D', '-e', '-f', config]);
  if (wrapper.length === 0) await waitFor('sshd to listen', () => isListening(hosts[0] ?? '', port));
  return child;
}

function isListening(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, host, () => resolve(true));
    socket.on('error', () => resolve(false)).on('data', () => socket.destroy());
  });
}
