import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { runChild } from '../../support/child.ts';
import { SHIPPED_CONFIG_DIR } from './render.ts';
import type { Site } from './site.ts';

interface Account {
  readonly name: string;
  readonly uid: number | undefined;
  readonly groups: readonly number[];
}

/** Those of our units and cron file, and those that Telegraf, Nagios and Icinga run as. */
const SERVICE_USERS = ['mha-exporter', 'mha', 'telegraf', 'nagios'];
const [READ, EXECUTE] = [4, 1];

/** One that does not exist yet has the rights of everybody. */
async function lookUp(name: string): Promise<Account> {
  const ids = async (flag: string): Promise<number[]> => {
    const result = await runChild(['id', flag, name], { timeoutMs: 5000 });
    return result.ended === 'exit' && result.code === 0 ? result.stdout.toString().split(' ').map(Number) : [];
  };
  return { name, uid: (await ids('-u'))[0], groups: await ids('-G') };
}

/** The outermost part of a path whose mode shuts the account out. */
function barrier(path: string, rights: number, account: Account): string | undefined {
  const above = path === dirname(path) ? undefined : barrier(dirname(path), EXECUTE, account);
  if (above || account.uid === 0) return above;
  const { mode, uid, gid } = statSync(path);
  const granted = mode >> (uid === account.uid ? 6 : account.groups.includes(gid) ? 3 : 0);
  return (granted & rights) === rights ? undefined : path;
}

function shutOut(path: string, rights: number, accounts: readonly Account[]): [string, string] | undefined {
  const barriers = accounts.map((each) => barrier(path, rights, each) ?? barrier(realpathSync(path), rights, each));
  const closed = barriers.find(Boolean);
  const names = accounts.filter((_, index) => barriers[index]).map(({ name }) => name);
  return closed ? [names.join(', '), closed] : undefined;
}

/** Why the files would not work as they are written. */
export async function siteWarnings({ command, configDirs }: Site): Promise<string[]> {
  const accounts = await Promise.all(SERVICE_USERS.map(lookUp));
  const warnings: string[] = [];
  for (const [index, path] of command.entries()) {
    const [users, closed] = shutOut(path, index === 0 ? READ | EXECUTE : READ, accounts) ?? [];
    const fix = 'Install it where all can, such as under /usr/local, and run assets from there.';
    if (users) warnings.push(`a service of ${users} could not run ${path}, given the mode of ${closed}. ${fix}`);
  }
  for (const folder of configDirs) {
    if (!existsSync(folder)) {
      warnings.push(`${folder} cannot be found. The services need it: create or mount it, or name another.`);
      continue;
    }
    const [users, closed] = shutOut(folder, READ | EXECUTE, accounts) ?? [];
    const fix = 'Let the users of the services that you install read it, through a group.';
    if (users) warnings.push(`a service of ${users} could not read ${folder}, given the mode of ${closed}. ${fix}`);
  }
  if (configDirs.length === 0)
    warnings.push(
      `no folder of MHA configs was found, so ${SHIPPED_CONFIG_DIR} is assumed. Name it with --config-dir.`,
    );
  if (configDirs.length > 1)
    warnings.push(`masterha-manager@.service looks in ${configDirs[0]} alone. Make a copy for each other folder.`);
  return warnings;
}
