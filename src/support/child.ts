import { spawn } from 'node:child_process';
import { fileErrorText } from './errors.ts';
import { LIMITS } from './limits.ts';
import { shorten } from './text.ts';

export type ChildResult =
  | { readonly ended: 'exit'; readonly code: number; readonly stdout: Buffer; readonly stderr: string }
  | { readonly ended: 'missing' | 'timeout' | 'flood' | 'signal'; readonly cause: string };

export interface ChildOptions {
  readonly timeoutMs: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
  /** Its standard input, which unlike its arguments no other user can see. */
  readonly input?: string;
}

/** How long output may trail the exit, when a process that left the group holds the pipe. */
const DRAIN_MS = 100;
const runningGroups = new Set<number>();

/** False once the group is empty. */
export function signalGroup(leader: number | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return leader !== undefined && process.kill(-leader, signal);
  } catch {
    return false;
  }
}

function killGroup(leader: number): void {
  if (runningGroups.delete(leader)) signalGroup(leader, 'SIGKILL');
}

process.on('exit', () => runningGroups.forEach(killGroup));

/** Runs a program without a shell, in a process group that ends with it, at the timeout, or with us. */
export function runChild([program = '', ...args]: readonly string[], options: ChildOptions): Promise<ChildResult> {
  return new Promise((resolve) => {
    const { env, cwd, input } = options;
    const stdin = input === undefined ? 'ignore' : 'pipe';
    const child = spawn(program, args, { detached: true, stdio: [stdin, 'pipe', 'pipe'], env, cwd });
    // One that ends without reading it says why in its own way.
    child.stdin?.on('error', () => {}).end(input);
    const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
    let outputBytes = 0;
    let timer = setTimeout(
      () => finish({ ended: 'timeout', cause: `did not finish within ${(options.timeoutMs / 1000).toFixed(1)} s` }),
      options.timeoutMs,
    );

    function finish(result: ChildResult): void {
      clearTimeout(timer);
      if (child.pid) killGroup(child.pid);
      child.stdout?.destroy();
      child.stderr?.destroy();
      resolve(result);
    }

    function finishWithOutput(): void {
      if (child.exitCode === null) finish({ ended: 'signal', cause: `was ended by ${child.signalCode}` });
      else {
        const stderr = Buffer.concat(output.stderr).toString();
        finish({ ended: 'exit', code: child.exitCode, stdout: Buffer.concat(output.stdout), stderr });
      }
    }

    if (child.pid) runningGroups.add(child.pid);
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.on('data', (chunk: Buffer) => {
        outputBytes += chunk.length;
        if (outputBytes <= LIMITS.childOutputBytes) output[stream].push(chunk);
        else finish({ ended: 'flood', cause: `printed more than ${LIMITS.childOutputBytes} bytes` });
      });
    }
    child.on('error', (error) => finish({ ended: 'missing', cause: `cannot be started: ${fileErrorText(error)}` }));
    child.on('exit', () => {
      if (child.pid) killGroup(child.pid);
      clearTimeout(timer);
      timer = setTimeout(() => setImmediate(finishWithOutput), DRAIN_MS);
    });
    child.on('close', finishWithOutput);
  });
}

/** Where a program mostly says why it failed. */
export const lastLine = (output: string): string => shorten(output.trim().split('\n').at(-1) ?? '', 300);
