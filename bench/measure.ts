import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { Service } from '../lab/monitors.ts';

const MS_PER_TICK = 10;

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** User and system time of all threads, and of children that have ended. */
export function cpuMs({ child }: Service): number {
  const fields = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) * MS_PER_TICK;
}

export function memoryMb({ child }: Service, kind: 'VmRSS' | 'VmHWM'): number {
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

/** Without the caller's Node settings: extra CA files alone can double the start of Node. */
export function runToEnd(program: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): string {
  const { status, stdout, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    env: { PATH: process.env.PATH, ...env },
  });
  if (status !== 0) throw new Error(`${program} exited with ${status}: ${stdout}${stderr}`);
  return stdout;
}

/** A fast answer counts only if it is a whole one. */
export function expectCount(text: string, pattern: RegExp, expected: number): void {
  const found = text.match(pattern)?.length ?? 0;
  if (found !== expected) throw new Error(`expected ${expected} of ${pattern}, found ${found}`);
}
