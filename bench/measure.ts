import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { Service } from '../lab/monitors.ts';

const MS_PER_TICK = 10;
/** Without the caller's Node settings: extra CA files alone can double the start of Node. */
export const BARE_ENVIRONMENT: NodeJS.ProcessEnv = { PATH: process.env.PATH };

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** User and system time of all threads, and then the same of children that have ended. */
function cpuTimes(pid: number | undefined): number[] {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return fields.slice(11, 15).map((ticks) => Number(ticks) * MS_PER_TICK);
}

export const cpuMs = ({ pid }: { readonly pid?: number | undefined }): number => sum(cpuTimes(pid));
export const cpuMsOfEndedChildren = (): number => sum(cpuTimes(process.pid).slice(2));

/** Gives the percentage of all CPU time since this call that the host of a virtual machine gave to others. */
export function watchSteal(): () => number {
  const ticks = (): number[] => readFileSync('/proc/stat', 'utf8').split(/\s+/).slice(1, 9).map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((count, at) => count - (before[at] ?? 0));
    return (100 * (spent.at(-1) ?? 0)) / sum(spent);
  };
}

export function memoryMb({ child }: Pick<Service, 'child'>, kind: 'VmRSS' | 'VmHWM'): number {
  return (
    (Number(new RegExp(`${kind}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6
  );
}

/** Asks for gzip, as Prometheus does, and leaves the answer packed. */
export async function scrape({ url }: Service, path = '/metrics'): Promise<Buffer> {
  const [response] = (await once(get(url + path, { headers: { 'accept-encoding': 'gzip' } }), 'response')) as [
    IncomingMessage,
  ];
  if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}`);
  return buffer(response);
}

export async function timeMs(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function repeat<T>(times: number, work: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < times) results.push(await work());
  return results;
}

export function runToEnd(program: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): string {
  const { status, stdout, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    env: { ...BARE_ENVIRONMENT, ...env },
  });
  if (status !== 0) throw new Error(`${program} exited with ${status}: ${stdout}${stderr}`);
  return stdout;
}

/** A fast answer counts only if it is a whole one. */
export function expectCount(text: string, pattern: RegExp, expected: number): void {
  const found = text.match(pattern)?.length ?? 0;
  if (found !== expected) throw new Error(`expected ${expected} of ${pattern}, found ${found}`);
}
