import { type ChildProcess, execFile, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const execute = promisify(execFile);

const SEARCH_PATH = [...(process.env.PATH ?? '').split(':'), '/usr/sbin', '/sbin', '/usr/lib/nagios/plugins'];

export function findProgram(name: string): string {
  const path = SEARCH_PATH.map((folder) => join(folder, name)).find((each) => existsSync(each));
  if (!path) throw new Error(`${name} is not installed. scripts/test installs all that the lab needs.`);
  return path;
}

/** The first truthy result. A check that throws counts as not yet. */
export async function waitFor<T>(
  what: string,
  check: () => T | Promise<T>,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  const until = Date.now() + timeoutMs;
  let lastError: unknown;
  for (let pauseMs = 10; Date.now() < until; pauseMs = Math.min(pauseMs * 2, 100)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      lastError = error;
    }
    await sleep(pauseMs);
  }
  throw new Error(`gave up waiting for ${what}${lastError ? `: ${lastError}` : ''}`);
}

export function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

export function signalGroup(child: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (child.pid && !hasEnded(child)) process.kill(-child.pid, signal);
  } catch {
    // It ended just now.
  }
}

export async function stopProcess(child: ChildProcess, signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
  if (hasEnded(child)) return;
  const ended = once(child, 'exit');
  signalGroup(child, signal);
  await ended;
}

/** Starts a program in a process group of its own, with its output in a file. It ends with us, even if we are killed. */
export function startLogged(argv: readonly string[], logFile: string, options: SpawnOptions = {}): ChildProcess {
  const log = openSync(logFile, 'a');
  const child = spawn(findProgram('setpriv'), ['--pdeathsig=KILL', '--', ...argv], {
    detached: true,
    stdio: ['ignore', log, log],
    ...options,
  });
  closeSync(log);
  return child;
}
