/** Each state with the exit code that masterha_check_status gives it. */
export const STATE_CODES = {
  PING_OK: 0,
  UNKNOWN: 1,
  NOT_RUNNING: 2,
  PARTIALLY_RUNNING: 3,
  INITIALIZING_MONITOR: 10,
  PING_FAILING: 20,
  PING_FAILED: 21,
  RETRYING_MONITOR: 30,
  CONFIG_ERROR: 31,
  TIMESTAMP_OLD: 32,
  FAILOVER_RUNNING: 50,
  FAILOVER_ERROR: 51,
} as const;

export type ManagerState = keyof typeof STATE_CODES;
export const MANAGER_STATES = Object.keys(STATE_CODES) as ManagerState[];

export interface ManagerStatus {
  readonly state: ManagerState;
  readonly code: number;
  readonly source: 'file' | 'command';
  readonly pid: number | null;
  /** The host name of the server that the manager pings. */
  readonly watching: string | null;
  /** Why the state is UNKNOWN. */
  readonly cause: string | null;
}

export function managerStatus(
  state: ManagerState,
  source: ManagerStatus['source'],
  details: Partial<Pick<ManagerStatus, 'pid' | 'watching' | 'cause'>> = {},
): ManagerStatus {
  return { state, code: STATE_CODES[state], source, pid: null, watching: null, cause: null, ...details };
}

export function isLive({ state }: ManagerStatus): boolean {
  return state !== 'UNKNOWN' && state !== 'NOT_RUNNING' && state !== 'PARTIALLY_RUNNING';
}
