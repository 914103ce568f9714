export interface HookProblem {
  /**
   * - `broken`: the command fails whenever it is run.
   * - `doubtful`: it may fail.
   * - `unknown`: we cannot tell whether its program is there.
   * - `unchecked`: the program is there, but its content was not examined.
   */
  readonly state: 'broken' | 'doubtful' | 'unknown' | 'unchecked';
  /** Names the program, but neither its arguments nor its text, which can hold a password. */
  readonly cause: string;
  readonly fix?: string;
}

export function broken(cause: string, fix?: string): HookProblem {
  return { state: 'broken', cause, fix };
}

export function unchecked(cause: string, fix?: string): HookProblem {
  return { state: 'unchecked', cause, fix };
}
