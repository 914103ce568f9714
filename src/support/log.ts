import { printable } from './text.ts';

export type Log = (message: string) => void;

/** Telegraf reads a line's level from its prefix, and takes a line without one for an error. */
export function stderrLog(prefix: string): Log {
  return (message) => void process.stderr.write(`${prefix}${printable(message)}\n`);
}

const REPEAT_MS = 10 * 60_000;

/** For a program that meets the same trouble at every reading: says each once in ten minutes. */
export function withoutRepeats(log: Log): Log {
  let said = new Set<string>();
  let since = performance.now();
  return (message) => {
    if (performance.now() - since > REPEAT_MS) {
      said = new Set();
      since = performance.now();
    }
    if (!said.has(message)) log(message);
    said.add(message);
  };
}
