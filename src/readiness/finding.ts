import { REASONS, type Reason } from './reasons/index.ts';
import type { Effect, FindingKind } from './reasons/reason.ts';

export interface Finding {
  readonly reason: Reason;
  /** The server to mend. Null when it concerns the whole cluster. */
  readonly server: string | null;
  readonly message: string;
  readonly fix: string;
  readonly effect: Effect;
  /** The effect follows however the master dies. */
  readonly certain: boolean;
  /** With `replica_stranded`: the configured replicas that it may leave behind. */
  readonly replicas?: readonly string[];
  /** When it ends by itself, as an ISO time. */
  readonly until?: string;
  /** A risk that the user has marked as known. */
  readonly accepted?: true;
}

/** A check that could not be made. It does not change the verdict. */
export interface Unchecked {
  /** A stable name, such as `repl_account`. */
  readonly check: string;
  /** Empty when it concerns the whole cluster. */
  readonly servers: readonly string[];
  readonly message: string;
  readonly fix: string;
}

export function finding(reason: Reason, server: string | null, message: string, more: Partial<Finding> = {}): Finding {
  const { fix, effects, kind } = REASONS[reason];
  return { reason, server, message, fix, effect: effects[0], certain: kind === 'blocker', ...more };
}

export function kindOf({ reason, effect, certain }: Finding): FindingKind {
  if (REASONS[reason].kind === 'unknown') return 'unknown';
  return certain && effect === 'no_writer' ? 'blocker' : 'risk';
}
