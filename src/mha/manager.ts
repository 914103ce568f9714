import type { Deadline } from '../support/deadline.ts';
import { runCheckCommand } from './check-command.ts';
import type { ClusterConfig } from './config.ts';
import { type ManagerProcess, type ManagerProcesses, pathFor } from './manager-process.ts';
import { isLive, type ManagerStatus, managerStatus } from './manager-states.ts';
import type { ProcessTable } from './process-table.ts';
import { readStatusFile, statusFilePath } from './status-file.ts';

export const STATUS_SOURCES = ['auto', 'command', 'file'] as const;
export type StatusSource = (typeof STATUS_SOURCES)[number];

export interface Manager extends ManagerStatus {
  /** Where the manager really works: its flags come before the config. */
  readonly workdir: string;
  readonly log: string | null;
  readonly process: ManagerProcess | null;
  /** A manual failover or switch that is running on this host. */
  readonly switchPid: number | null;
}

export interface ManagerContext {
  readonly statusSource: StatusSource;
  readonly checkCommand: readonly string[];
  readonly table: ProcessTable;
  readonly managers: ManagerProcesses;
  readonly deadline: Deadline;
}

/** In `auto` the command only confirms what the file shows, which is not worth a whole deadline. */
const CONFIRMATION_SHARE = 0.5;

async function readStatus(config: ClusterConfig, workdir: string, context: ManagerContext): Promise<ManagerStatus> {
  const { statusSource, deadline, table } = context;
  const isConfigUnread = config.createdAt === null;
  const shown = await readStatusFile(statusFilePath(workdir, config.app), table);
  if (shown.pid !== null && context.managers.otherConfigOf(shown.pid, config.file)) {
    // The command would read the same file, and repeat the other cluster's state as this one's.
    const own = context.managers.of(config.file);
    const cause = `another cluster named ${config.app} uses ${workdir} too; give each its own manager_workdir`;
    return own ? managerStatus('UNKNOWN', 'file', { cause }) : managerStatus('NOT_RUNNING', 'file');
  }
  const fromFile =
    isConfigUnread && !isLive(shown)
      ? managerStatus('UNKNOWN', 'file', { cause: `${config.file} cannot be read, so its work directory is unknown` })
      : shown;
  if (statusSource === 'file' || (statusSource === 'auto' && isLive(fromFile))) return fromFile;

  // The command would run the script that we refused, or found to hang.
  const refusal = config.problems.find(({ severity }) => severity === 'unread');
  const until = statusSource === 'auto' ? deadline.share(CONFIRMATION_SHARE) : deadline;
  const answer = refusal
    ? managerStatus('UNKNOWN', 'command', { cause: refusal.message })
    : await runCheckCommand(context.checkCommand, config, workdir, until);

  // Under another user than the manager's, the command fails or calls a live manager stopped.
  const isForeign = fromFile.pid !== null && table.liveness(fromFile.pid) === 'foreign';
  if (isForeign && isLive(fromFile) && !isLive(answer)) return fromFile;
  // It also takes a work directory that it may not enter for an empty one, unless something like sudo runs it.
  const isShutOut = !!shown.cause?.endsWith('permission denied') && context.checkCommand.length === 1;
  if (isShutOut && answer.state === 'NOT_RUNNING') return fromFile;
  if (answer.state !== 'UNKNOWN' || statusSource === 'command') return answer;
  return fromFile.state === 'UNKNOWN' ? { ...fromFile, cause: `${fromFile.cause}; ${answer.cause}` } : fromFile;
}

export async function readManager(config: ClusterConfig, context: ManagerContext): Promise<Manager> {
  const process = context.managers.of(config.file);
  const locate = (path: string): string => pathFor(process, path) ?? path;
  const workdir = locate(process?.flags.workdir ?? config.managerWorkdir);
  const log = process?.flags.log ?? config.managerLog;
  const status = await readStatus(config, workdir, context);
  const switchPid = context.managers.switchOf(config.file)?.pid ?? null;
  return { ...status, workdir, log: log && locate(log), process: process ?? null, switchPid };
}
