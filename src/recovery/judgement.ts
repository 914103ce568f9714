import { dirname, join } from 'node:path';
import { join as quoteWords } from 'shlex';
import type { BinlogPosition } from '../mha/log/event.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import type { Choice } from './step.ts';

export interface Fit {
  readonly state: 'fits';
  /** What was found true. No more than that is claimed. */
  readonly checked: string;
  readonly from: BinlogPosition | 'gtid';
}

export interface Objection {
  readonly state: 'diverged' | 'unknown' | 'behind';
  readonly cause: string;
  /** Reads the transactions in question. */
  readonly command?: string;
  readonly choices?: readonly Choice[];
}

/** Whether a server can follow the master without losing or repeating a transaction. */
export type Judgement = Fit | Objection | { readonly state: 'unexamined' };

export const unknown = (cause: string): Objection => ({ state: 'unknown', cause });
export const pointText = ({ file, position }: BinlogPosition): string => `${file}:${position}`;

export function readCommand(server: LiveServer, flag: string, files: readonly string[] | 'all'): string {
  const base = server.facts.variables.get('log_bin_basename') || 'mysql-bin';
  const program = quoteWords(['mysqlbinlog', '-vv', '--base64-output=decode-rows', flag]);
  const paths = files === 'all' ? `${quoteWords([base])}.[0-9]*` : quoteWords(files.map((f) => join(dirname(base), f)));
  return `${program} ${paths}`;
}
