import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { runChild } from '../support/child.ts';
import type { Deadline } from '../support/deadline.ts';
import { redact, shorten } from '../support/text.ts';
import { type ClusterConfig, secretsOf } from './config.ts';
import { MANAGER_STATES, type ManagerStatus, managerStatus, STATE_CODES } from './manager-states.ts';

/** Starting Perl takes about this long, so a later start could not finish. */
const SHORTEST_RUN_MS = 100;
const limit = pLimit(Math.min(8, Math.max(4, availableParallelism())));

/** Asks masterha_check_status, whose exit code is the state. */
export function runCheckCommand(
  command: readonly string[],
  config: ClusterConfig,
  workdir: string,
  deadline: Deadline,
): Promise<ManagerStatus> {
  const unknown = (cause: string): ManagerStatus =>
    managerStatus('UNKNOWN', 'command', { cause: `${command[0]} ${cause}` });
  const argv = [...command, `--conf=${config.file}`, `--global_conf=${config.globalFile}`];
  if (workdir !== config.managerWorkdir) argv.push(`--status_dir=${workdir}`);

  const late = (): ManagerStatus => unknown('did not answer before the deadline');
  const run = limit(async () => {
    if (deadline.remainingMs < SHORTEST_RUN_MS) return late();
    const result = await runChild(argv, { timeoutMs: deadline.remainingMs });
    if (result.ended !== 'exit') return unknown(result.cause);
    const stdout = result.stdout.toString();
    const state = MANAGER_STATES.find((name) => STATE_CODES[name] === result.code);
    // Perl exits with errno when it dies, so a missing module also gives 2, with nothing on stdout.
    if (!state || state === 'UNKNOWN' || (stdout === '' && result.stderr !== '')) {
      const said = (result.stderr.trim().split('\n')[0] ?? '').replace(/(Parameter name|current value:) .*/i, '$1 …');
      return unknown(`exited with ${result.code}${said && `: ${shorten(redact(said, secretsOf(config)), 300)}`}`);
    }
    const pid = /\(pid:(\d+)\)/.exec(stdout)?.[1];
    const watching = / master:(\S+)/.exec(stdout)?.[1] ?? null;
    return managerStatus(state, 'command', { pid: pid ? Number(pid) : null, watching });
  });
  return deadline.race(run, late);
}
