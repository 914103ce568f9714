import { fork } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { ProcessTable } from '../mha/process-table.ts';
import { codeOf, fileErrorText, UsageError } from '../support/errors.ts';

/** Writes our process id, unless a live process has the file. Returns what removes it. */
export function claimPidFile(path: string): () => void {
  const create = (): void => writeFileSync(path, `${process.pid}\n`, { flag: 'wx' });
  try {
    try {
      create();
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      const text = readFileSync(path, 'utf8').trim();
      if (!/^\d*$/.test(text)) throw new Error('it holds something else than a process id');
      if (Number(text) > 0 && new ProcessTable().liveness(Number(text)) !== 'dead')
        throw new Error(`process ${text} is still running`);
      rmSync(path);
      create();
    }
  } catch (error) {
    throw new UsageError(`--pid ${path}: ${fileErrorText(error)}. Name another file.`);
  }
  return () => rmSync(path, { force: true });
}

/**
 * Starts `watch` again, detached, and waits until it has checked its rules. The settings go through
 * a pipe, since they can hold a password.
 */
export async function startDaemon(settings: object, logFile: string | undefined): Promise<void> {
  let output: number | 'ignore' = 'ignore';
  try {
    if (logFile) output = openSync(logFile, 'a');
  } catch (error) {
    throw new UsageError(`--log ${logFile}: ${fileErrorText(error)}. Name another file.`);
  }
  const child = fork(process.argv[1] ?? '', ['watch', '--as-daemon'], {
    detached: true,
    stdio: ['ignore', output, output, 'ipc'],
  });
  child.send(settings);
  const [answer] = await Promise.race([once(child, 'message'), once(child, 'disconnect')]);
  if (answer !== 'started') throw new UsageError(String(answer ?? 'the daemon ended as it started'));
}

export async function receiveSettings<T>(): Promise<T> {
  return (await once(process, 'message'))[0] as T;
}

/** Tells the process that started us, if one waits, that we run or why we do not. */
export function tellStarter(answer: string): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.send?.(answer, () => resolve()) : resolve()));
}
