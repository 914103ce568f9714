import { type Stats, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { split } from 'shlex';
import { fileErrorText, isMissing } from '../support/errors.ts';
import type { ClusterConfig } from './config.ts';
import { isTrue } from './config-parameters.ts';
import { type ManagerProcess, pathFor } from './manager-process.ts';

export const HOOK_KEYS = [
  'master_ip_failover_script',
  'shutdown_script',
  'secondary_check_script',
  'report_script',
  'master_ip_online_change_script',
] as const;
export type HookKey = (typeof HOOK_KEYS)[number];

export interface HookTrouble {
  readonly state: 'missing' | 'not_executable' | 'unknown';
  /** Names the program but not its arguments, which can hold a password. */
  readonly cause: string;
}

const USUAL_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];
const INTERPRETER = /^(perl|python[\d.]*|ruby|node|(ba|da)?sh|sudo)$/;
const SHELL_BUILTINS = ['cd', 'exec', 'exit', 'export', '.', ':'];

/** The manager's groups are not known, so the group's bit counts in its favour. */
function isExecutable({ mode, uid: owner }: Stats, uid: number | undefined): boolean {
  return (mode & (uid === undefined || uid === 0 ? 0o111 : uid === owner ? 0o100 : 0o011)) !== 0;
}

function inspect(path: string, manager: ManagerProcess | undefined, mustExecute: boolean): HookTrouble | undefined {
  const absolute = pathFor(manager, path);
  if (!absolute) return { state: 'unknown', cause: `${path} is relative to a folder that we cannot see` };
  try {
    const stats = statSync(absolute);
    const isUsable = stats.isFile() && (!mustExecute || isExecutable(stats, manager?.uid));
    return isUsable ? undefined : { state: 'not_executable', cause: `${path} is not executable` };
  } catch (error) {
    if (isMissing(error)) return { state: 'missing', cause: `${path} does not exist` };
    return { state: 'unknown', cause: `${path} cannot be examined: ${fileErrorText(error)}` };
  }
}

/** The words of a hook's command; undefined if a quote is left open. */
export function commandWords(command: string): string[] | undefined {
  try {
    return split(command);
  } catch {
    return undefined;
  }
}

function checkCommand(command: string, manager: ManagerProcess | undefined): HookTrouble | undefined {
  const words = commandWords(command);
  if (!words) return { state: 'not_executable', cause: 'its command leaves a quote open' };
  const afterAssignments = words.findIndex((word) => !/^\w+=/.test(word));
  const [program = '', argument] = words.slice(Math.max(0, afterAssignments));
  if (SHELL_BUILTINS.includes(program)) return undefined;
  if (/[$`~(]/.test(program)) return { state: 'unknown', cause: 'its path depends on the shell' };
  const folders = [...(process.env.PATH ?? '').split(':').filter((folder) => folder.startsWith('/')), ...USUAL_PATH];
  if (program.includes('/')) {
    const trouble = inspect(program, manager, true);
    if (trouble) return trouble;
  } else if (folders.every((folder) => inspect(join(folder, program), manager, true))) {
    return { state: 'missing', cause: `${program} is not on the PATH` };
  }
  return INTERPRETER.test(basename(program)) && argument?.startsWith('/')
    ? inspect(argument, manager, false)
    : undefined;
}

/** What is wrong with each of the cluster's hook commands, by command. None is run. */
export function checkHookScripts(config: ClusterConfig, manager: ManagerProcess | undefined): Map<string, HookTrouble> {
  const commands = new Set(
    config.servers.flatMap(({ settings }) => HOOK_KEYS.map((key) => settings[key])).filter(isTrue),
  );
  return new Map(
    [...commands].flatMap((command) => {
      const trouble = checkCommand(command, manager);
      return trouble ? [[command, trouble]] : [];
    }),
  );
}
