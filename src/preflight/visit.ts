import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { HostFault } from '../facts/preflight.ts';
import { type ChildOptions, type ChildResult, lastLine, runChild } from '../support/child.ts';
import { Deadline } from '../support/deadline.ts';
import { fileErrorText } from '../support/errors.ts';
import { redact, type Secrets } from '../support/text.ts';
import type { Visit } from './plan.ts';
import { type Probe, type ProbeAnswer, parseAnswers, probeScript, TIMEOUT_EXIT } from './probe-script.ts';
import { type SshLogin, scpCommand, sshCommand } from './ssh-login.ts';

/** The manager's own, so that an agent or a PATH that only we have hides nothing. */
export type Surroundings = Pick<ChildOptions, 'env' | 'cwd'>;

/** The host gives up on a program before we give up on the host, so that the other checks still answer. */
const PROGRAM_SHARE = 0.5;
/** Without a probe, an answer shows that a shell ran. */
const GREETING: Probe = { check: 'ssh', failure: '', script: ':' };

const scratchFolders = new Set<string>();

function removeScratch(folder: string): void {
  scratchFolders.delete(folder);
  rmSync(folder, { recursive: true, force: true });
}

process.on('exit', () => scratchFolders.forEach(removeScratch));

function faultOfChild(result: ChildResult, failure: string, secrets: Secrets): Pick<HostFault, 'cause' | 'isDoubtful'> {
  if (result.ended === 'exit')
    return {
      cause: `${failure} (${lastLine(redact(result.stderr, secrets)) || `no answer, and exit code ${result.code}`})`,
    };
  return { cause: `${failure} (it ${result.cause})`, ...(result.ended === 'timeout' && { isDoubtful: true }) };
}

function faultOfProbe(
  { check, peer, failure }: Probe,
  section: string | null,
  answer: ProbeAnswer | undefined,
  secrets: Secrets,
): HostFault[] {
  if (answer?.exitCode === 0) return [];
  const fault = { check, section, ...(peer && { peer }) };
  if (!answer || answer.exitCode === TIMEOUT_EXIT)
    return [{ ...fault, cause: `${failure} (it did not finish in time)`, isDoubtful: true }];
  const said = answer.isOwnText ? answer.gist : redact(answer.gist.replace(/^Enter password:\s*/, '').trim(), secrets);
  return [{ ...fault, cause: `${failure} (${said || `exit code ${answer.exitCode}`})` }];
}

/** A login can work where a copy does not: without an SFTP server, or with start-up files that print. */
async function tryCopy(login: SshLogin, remotePath: string, options: ChildOptions): Promise<ChildResult> {
  let folder: string;
  try {
    folder = mkdtempSync(join(tmpdir(), 'mha-preflight-'));
  } catch (error) {
    return { ended: 'timeout', cause: `could not be tried, since ${tmpdir()} takes no file: ${fileErrorText(error)}` };
  }
  scratchFolders.add(folder);
  try {
    return await runChild(scpCommand(login, remotePath, join(folder, 'copy')), options);
  } finally {
    removeScratch(folder);
  }
}

/** All the faults of one host, within the time limit. */
export async function visitHost(
  visit: Visit,
  limitMs: number,
  surroundings: Surroundings,
  secrets: Secrets,
): Promise<HostFault[]> {
  const { section, login, unreachable } = visit;
  const deadline = Deadline.in(limitMs);
  const probes = [GREETING, ...visit.probes];
  const input = probeScript(probes, Math.max(1, Math.floor((limitMs * PROGRAM_SHARE) / 1000)));
  const result = await runChild(login ? sshCommand(login, 'sh') : ['/bin/sh'], {
    ...surroundings,
    input,
    timeoutMs: limitMs,
  });
  const answers = parseAnswers(result.ended === 'exit' ? result.stdout.toString() : '');
  if (!answers.has(0))
    return [{ check: unreachable.check, section, ...faultOfChild(result, unreachable.failure, secrets) }];

  const faults = probes.flatMap((probe, index) => faultOfProbe(probe, section, answers.get(index), secrets));
  const copyAt = probes.findIndex(({ check }) => check === 'copy');
  const sample = answers.get(copyAt);
  if (!login || sample?.exitCode !== 0 || !/^\/[\w./+-]+$/.test(sample.gist)) return faults;
  const copy = await tryCopy(login, sample.gist, { ...surroundings, timeoutMs: deadline.remainingMs });
  if (copy.ended === 'exit' && copy.code === 0) return faults;
  return [...faults, { check: 'copy', section, ...faultOfChild(copy, probes[copyAt]?.failure ?? '', secrets) }];
}
