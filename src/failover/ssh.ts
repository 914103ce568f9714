import { join as quoteWords, split } from 'shlex';
import { lastLine, runChild } from '../support/child.ts';
import type { SshLogin } from './hook-arguments.ts';

/** The host did not answer. Any other error means that the host is alive. */
export class UnreachableError extends Error {}

/** MHA passes its options only if its config has some; these are the ones that matter of its defaults. */
const MHA_OPTIONS = '-o StrictHostKeyChecking=no -o PasswordAuthentication=no';
const SSH_FAILED = 255;
const TURNED_AWAY = /Permission denied|Host key verification failed|Too many authentication failures/;
const TIMEOUT_EXIT = 124;
/** Shares of the time limit. The host gives up first, so that nothing takes effect after we have moved on. */
const CONNECT_SHARE = 0.3;
const COMMAND_SHARE = 0.5;

/** Runs one command on a host, and gives its output. The words reach it as they are. */
export async function overSsh(login: SshLogin, words: readonly string[], limitSeconds: number): Promise<string> {
  const share = (fraction: number): number => Math.max(1, Math.floor(limitSeconds * fraction));
  const result = await runChild(
    [
      'ssh',
      // The first value of an option counts, so these come before MHA's five attempts without a limit.
      ...['BatchMode=yes', 'ConnectionAttempts=1', `ConnectTimeout=${share(CONNECT_SHARE)}`].flatMap((o) => ['-o', o]),
      ...split(login.options ?? MHA_OPTIONS),
      ...(login.port ? ['-p', login.port] : []),
      ...(login.user ? ['-l', login.user] : []),
      '--',
      login.address,
      // After a login so slow that we have given up, the echo meets a closed pipe and the command does not run.
      `echo && PATH="$PATH:/sbin:/usr/sbin" timeout ${share(COMMAND_SHARE)} ${quoteWords([...words])}`,
    ],
    { timeoutMs: limitSeconds * 1000 },
  );
  if (result.ended === 'timeout') throw new UnreachableError(`ssh ${result.cause}`);
  if (result.ended !== 'exit') throw new Error(`ssh ${result.cause}`);
  if (result.code === SSH_FAILED) {
    const message = `ssh failed: ${lastLine(result.stderr)}`;
    throw TURNED_AWAY.test(result.stderr) ? new Error(message) : new UnreachableError(message);
  }
  if (result.code === TIMEOUT_EXIT) throw new Error(`the command did not finish within ${share(COMMAND_SHARE)} s`);
  if (result.code !== 0) throw new Error(`the command exited with ${result.code}: ${lastLine(result.stderr)}`);
  return result.stdout.toString();
}
