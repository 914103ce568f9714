import type { MemberSnapshot } from '../facts/server.ts';

/** These names are public. */
export type StepKind =
  | 'wait_for_mha'
  | 'choose_writer'
  | 'make_read_only'
  | 'detach_new_master'
  | 'start_old_master'
  | 'examine'
  | 'diverged'
  | 'divergence_unknown'
  | 'rebuild'
  | 'rejoin'
  | 'repoint_replica'
  | 'start_replication'
  | 'mend_replication'
  | 'restore_section'
  | 'mend'
  | 'remove_error_marker'
  | 'remove_complete_marker'
  | 'run_preflight'
  | 'start_manager';

/** What `--apply` does. It can hold passwords. */
export type Action =
  | { readonly type: 'sql'; readonly on: MemberSnapshot; readonly replPassword?: string; readonly starts?: true }
  | { readonly type: 'append'; readonly file: string; readonly lines: readonly Buffer[] }
  | { readonly type: 'remove'; readonly file: string };

export interface Step {
  readonly kind: StepKind;
  readonly server: string | null;
  readonly title: string;
  readonly reason: string;
  /** To run on `server`, with a placeholder for the password. */
  readonly statements?: readonly string[];
  /** For a shell, quoted. */
  readonly commands?: readonly string[];
  readonly configLines?: readonly string[];
  /** Harm is being done, or nobody can write. */
  readonly isUrgent?: boolean;
  /** The cluster can become ready without it. */
  readonly isOptional?: boolean;
  /** Only on a step that is safe. */
  readonly action?: Action;
}

export interface Plan {
  /** Null unless it is certain which server takes the writes. */
  readonly master: string | null;
  readonly writable: readonly string[];
  /** Why nothing may be changed now. */
  readonly busy: string | null;
  readonly steps: readonly Step[];
}
