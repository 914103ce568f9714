import { setTimeout as sleep } from 'node:timers/promises';
import { fileErrorText, isMissing } from '../support/errors.ts';
import { type FileContent, readSmallFile } from '../support/files.ts';
import { type ManagerState, type ManagerStatus, managerStatus, STATE_CODES } from './manager-states.ts';
import type { ProcessTable } from './process-table.ts';

/** masterha_check_status's default `--ping_limit`. */
const PING_LIMIT_SECONDS = 10;
const EMPTY_RETRIES = 3;
const EMPTY_RETRY_MS = 20;
const WRITTEN_STATES: readonly ManagerState[] = [
  'PING_OK',
  'INITIALIZING_MONITOR',
  'PING_FAILING',
  'PING_FAILED',
  'RETRYING_MONITOR',
  'CONFIG_ERROR',
  'FAILOVER_RUNNING',
  'FAILOVER_ERROR',
];

export function statusFilePath(workdir: string, app: string): string {
  return `${workdir}/${app}.master_status.health`;
}

/** The manager truncates the file before it rewrites it, so an empty one gets a second look. */
async function readSettled(path: string): Promise<FileContent> {
  for (let attempt = 0; ; attempt++) {
    const content = readSmallFile(path, 4096);
    if (content.bytes.length > 0 || attempt === EMPTY_RETRIES) return content;
    await sleep(EMPTY_RETRY_MS);
  }
}

/** The verdicts of masterha_check_status, from the file that it reads, with read access alone. */
export async function readStatusFile(path: string, processes: ProcessTable): Promise<ManagerStatus> {
  const unknown = (cause: string): ManagerStatus => managerStatus('UNKNOWN', 'file', { cause: `${path} ${cause}` });
  let content: FileContent;
  try {
    content = await readSettled(path);
  } catch (error) {
    return isMissing(error) ? managerStatus('NOT_RUNNING', 'file') : unknown(`cannot be read: ${fileErrorText(error)}`);
  }
  if (content.bytes.length === 0) return unknown('is empty; check that its disk has room');

  const [pidText = '', stateText, masterText] = (content.bytes.toString().split('\n')[0] ?? '').split('\t');
  if (!/^[1-9]\d{0,8}$/.test(pidText)) return unknown('does not start with a process id');
  const pid = Number(pidText);
  if (processes.liveness(pid) === 'dead') {
    const hasChildren = processes.pids().some((other) => processes.parent(other) === pid);
    return managerStatus(hasChildren ? 'PARTIALLY_RUNNING' : 'NOT_RUNNING', 'file', { pid });
  }
  const state = WRITTEN_STATES.find((name) => stateText === `${STATE_CODES[name]}:${name}`);
  if (!state) return unknown('holds no state that MHA knows');
  const ageSeconds = Math.floor(Date.now() / 1000) - Math.floor(content.stats.mtimeMs / 1000);
  const isStale = state === 'PING_OK' && ageSeconds > PING_LIMIT_SECONDS;
  return managerStatus(isStale ? 'TIMESTAMP_OLD' : state, 'file', {
    pid,
    watching: masterText?.replace(/^master:/, '') || null,
  });
}
