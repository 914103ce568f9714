import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { EXPORTER } from '../../lab/monitors.ts';

export function start(args, { program = EXPORTER, env = {}, ...options } = {}) {
  const child = spawn(process.execPath, [program, ...args], { env: { ...process.env, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream]?.setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  return { child, output, ended };
}

export function run(args, { input = '', ...options } = {}) {
  const { child, ended } = start(args, options);
  child.stdin.on('error', () => {}).end(input);
  return ended;
}

export async function runJson(args, options) {
  const { stdout, stderr } = await run(args, options);
  if (stdout === '') throw new Error(`no output: ${stderr}`);
  return JSON.parse(stdout);
}

/** For tests that are not about the deadline, on a machine that other tests keep busy. */
export const PATIENT = ['--timeout', '30s'];
