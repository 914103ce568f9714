import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UsageError } from '../../support/errors.ts';
import { packagePath } from '../../support/package.ts';
import { DEFAULT_CONFIG_DIRS } from '../common-flags.ts';

/** What the service files need to know of this host. */
export interface Site {
  /** The words that start mha-exporter. */
  readonly command: readonly string[];
  /** Empty if none was named or found. */
  readonly configDirs: readonly string[];
}

/** That of systemd's services, and of our cron file. */
const SERVICE_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];
/** What separates the folders in MHA_EXPORTER_CONFIG_DIR. */
export const FOLDER_SEPARATOR = /[,:]/;

function startCommand(): string[] {
  const program = packagePath('dist', 'mha-exporter.js');
  const node = SERVICE_PATH.map((folder) => join(folder, 'node')).find((path) => existsSync(path));
  const findsOurNode = !!node && realpathSync(node) === realpathSync(process.execPath);
  // Telegraf takes a first word for a pattern, and env takes one with "=" for a variable.
  const runsAlone = /^[\w/.@+-]+$/.test(program) && (statSync(program).mode & 0o111) !== 0;
  return findsOurNode && runsAlone ? [program] : [process.execPath, program];
}

export function findSite(named: readonly string[] | undefined): Site {
  const folders = named?.length ? named : DEFAULT_CONFIG_DIRS.filter((path) => existsSync(path));
  const site = { command: startCommand(), configDirs: [...new Set(folders.map((folder) => resolve(folder)))] };
  const unwritable = [...site.command, ...site.configDirs].find((path) => /\p{Cc}/u.test(path));
  if (unwritable)
    throw new UsageError(`${JSON.stringify(unwritable)} has a control character, which cron cannot take. Rename it.`);
  return site;
}
