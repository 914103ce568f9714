import { quote } from 'shlex';
import { runChild } from '../support/child.ts';
import { type SshLogin, sshCommand } from './ssh-login.ts';

/** Whether the host has been running since before this file was last written. False if that cannot be told. */
export async function hasRunSinceWriting(login: SshLogin, file: string, timeoutMs: number): Promise<boolean> {
  const input = `sed -n 's/^btime //p' /proc/stat && stat -c %Y -- ${quote(file)}\n`;
  const result = await runChild(sshCommand(login, 'sh'), { timeoutMs, input });
  if (result.ended !== 'exit' || result.code !== 0) return false;
  const [, bootedAt, writtenAt] = /(\d+)\n(\d+)\n$/.exec(result.stdout.toString()) ?? [];
  return Number(bootedAt) < Number(writtenAt);
}
