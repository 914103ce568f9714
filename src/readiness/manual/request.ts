import { type ManagerFlags, parseManagerFlags } from '../../mha/manager-process.ts';

/** What a command line of masterha_master_switch asks for. */
export interface ManualRequest {
  /** Absent for an online switch. */
  readonly deadMaster?: { readonly hostname: string; readonly port: number };
  /** MHA would print something, or check, and change nothing. */
  readonly changesNothing: boolean;
  /** An online switch stops at a replica that lags by more. */
  readonly lagLimitSeconds: number;
  /** If MHA itself makes the old master read-only, it does so with its lock. */
  readonly skipsLock: boolean;
  /** Those that it has in common with the manager. */
  readonly flags: ManagerFlags;
}

export const MHA_DEFAULT_PORT = 3306;
const MHA_LAG_LIMIT_SECONDS = 30;

/** The last use counts, and a switch gives ''. In `name`, MHA lets all after the `|` be left out. */
function lastValue(args: readonly string[], name: string): string | undefined {
  const [shortest = '', rest = ''] = name.split('|');
  const values = args.flatMap((arg) => {
    const [, word = '', value = ''] = /^--?(\w+)(?:=(.*))?$/s.exec(arg) ?? [];
    const typed = word.toLowerCase();
    return typed.startsWith(shortest) && (shortest + rest).startsWith(typed) ? [value] : [];
  });
  return values.at(-1);
}

/** The whole line is read, since a flag that the user passes through overrides ours. */
export function parseRequest(args: readonly string[]): ManualRequest {
  const isOnline = lastValue(args, 'm|aster_state') !== 'dead';
  const idleFlags = ['h|elp', 'v|ersion', ...(isOnline ? ['ch|eck_only'] : [])];
  const deadMaster = {
    hostname: lastValue(args, 'dead_master_h|ost') ?? '',
    port: Number(lastValue(args, 'dead_master_p|ort')) || MHA_DEFAULT_PORT,
  };
  return {
    ...(!isOnline && { deadMaster }),
    changesNothing: idleFlags.some((name) => lastValue(args, name) !== undefined),
    lagLimitSeconds: Number(lastValue(args, 'se|conds_behind_master') ?? MHA_LAG_LIMIT_SECONDS) || 1,
    skipsLock: lastValue(args, 'sk|ip_lock_all_tables') !== undefined,
    flags: parseManagerFlags(args),
  };
}
