import { once } from 'node:events';
import { constants } from 'node:os';
import { Deadline } from '../support/deadline.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
const CLEANUP_MS = 2500;

type Cleanup = () => unknown;
const cleanups: Cleanup[] = [];
let isStopping = false;
let codeOnSignal: number | undefined;
let deferred: { readonly controller: AbortController; readonly outlivesTerminal: boolean } | undefined;

/** Runs before the process ends, by whatever route. The last one added runs first. */
export function onExit(cleanup: Cleanup): void {
  cleanups.unshift(cleanup);
}

/** For a command that runs until it is told to stop, a signal is no failure. */
export function exitOnSignalWith(code: number): void {
  codeOnSignal = code;
}

/** For work that has to end in order. From now on a signal, or a closed stdout, only aborts what this gives. */
export function deferSignals({ outlivesTerminal = false } = {}): AbortSignal {
  deferred ??= { controller: new AbortController(), outlivesTerminal };
  return deferred.controller.signal;
}

export async function exit(code: number): Promise<void> {
  if (isStopping) return;
  isStopping = true;
  const cleanUp = async (): Promise<void> => {
    for (const cleanup of cleanups)
      await Promise.resolve()
        .then(cleanup)
        .catch(() => {});
  };
  await Deadline.in(CLEANUP_MS).race(cleanUp(), () => {});
  process.exit(code);
}

export function handleSignalsAndClosedPipes(): void {
  const stop = (code: number, isHangup: boolean): void => {
    if (!deferred) void exit(code);
    else if (!(isHangup && deferred.outlivesTerminal)) deferred.controller.abort();
  };
  for (const signal of SIGNALS)
    process.on(signal, () => stop(codeOnSignal ?? 128 + constants.signals[signal], signal === 'SIGHUP'));
  // Whoever closed our output, as `head` does, wants no more of it.
  process.stdout.on('error', (error: NodeJS.ErrnoException) =>
    stop(error.code === 'EPIPE' ? Number(process.exitCode ?? 0) : 1, true),
  );
  process.stderr.on('error', () => {});
}

/** Resolves once the text has left the process, so that an exit cannot cut it short. */
export function print(text: string | Uint8Array): Promise<void> {
  return new Promise((resolve) => process.stdout.write(text, () => resolve()));
}

/** For commands that end only through a signal. */
export async function untilStopped(): Promise<number> {
  await once(process, 'exit');
  return 0;
}
