import { versionOf } from '../../facts/server.ts';
import type { AccountRow } from '../../mysql/collectors/verdict/account-rows.ts';
import { accountName, type PASSWORD_PLACEHOLDER } from '../../mysql/dialect/replication-statements.ts';
import { isMariaDbSince, isMysqlSince } from '../../mysql/dialect/version.ts';
import type { LiveServer } from '../cluster-state.ts';

export type Placeholder = typeof PASSWORD_PLACEHOLDER | "'<password>'";

/** Undefined where we may not read its host. */
export function nameOf({ user, host }: Pick<AccountRow, 'user' | 'host'>): string | undefined {
  return host === null ? undefined : accountName(user, host);
}

/** Older servers lack ALTER USER and IF NOT EXISTS. */
export function managesAccounts(server: LiveServer): boolean {
  return isMysqlSince(versionOf(server), 5_07_08) || isMariaDbSince(versionOf(server), 10_02_00);
}

/** With any other plugin, IDENTIFIED BY changes the kind of login too. */
export function hasOwnPassword({ plugin }: AccountRow): boolean {
  return /^(|mysql_native_password|caching_sha2_password|sha256_password)$/.test(plugin ?? 'unknown');
}

export function createUser(server: LiveServer, name: string, password: Placeholder, isNative: boolean): string {
  const hasOtherDefault = isMysqlSince(versionOf(server), 8_00_04) && !isMysqlSince(versionOf(server), 9_00_00);
  const plugin = isNative && hasOtherDefault ? ' WITH mysql_native_password' : '';
  return `CREATE USER IF NOT EXISTS ${name} IDENTIFIED${plugin} BY ${password}`;
}

/** Only a new password, which may be the same one, ends an expiry. */
export function renewPassword(name: string, password: Placeholder): string[] {
  return [`ALTER USER ${name} IDENTIFIED BY ${password}`, `ALTER USER ${name} PASSWORD EXPIRE NEVER`];
}

export const unlock = (name: string): string => `ALTER USER ${name} ACCOUNT UNLOCK`;
export const liftLimit = (name: string): string => `ALTER USER ${name} WITH MAX_USER_CONNECTIONS 0`;
