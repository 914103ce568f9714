/**
 * - `error`: MHA would reject the file.
 * - `unread`: we could not read something that MHA reads.
 * - `warning`: MHA accepts it, but probably not as it was meant.
 */
export type Severity = 'error' | 'unread' | 'warning';

export interface FileProblem {
  readonly severity: Severity;
  readonly file: string;
  readonly line: number | null;
  /** File, line, cause and fix, ready to print. */
  readonly message: string;
}

export interface Place {
  readonly file: string;
  readonly line: number | null;
}

export function problem(severity: Severity, { file, line }: Place, text: string): FileProblem {
  return { severity, file, line, message: `${file}${line === null ? '' : `:${line}`}: ${text}` };
}
