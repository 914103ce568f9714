import { createHash } from 'node:crypto';
import type { Row } from './connection.ts';

const sha1 = (data: string | Buffer): Buffer => createHash('sha1').update(data).digest();

/** What mysql_native_password stores. Undefined for a password whose bytes depend on quoting or a character set. */
export function nativeHash(password: string): string | undefined {
  if (!/^[ -~]+$/.test(password) || /['\\]/.test(password)) return undefined;
  return `*${sha1(sha1(password)).toString('hex').toUpperCase()}`;
}

/** Whether one of these rows of mysql.user has the hash; null if one keeps its password in another form. */
export function anyHasHash(accounts: readonly Row[], hash: string): boolean | null {
  const hashes = accounts.map(({ plugin, password, authentication_string: stored }) =>
    !plugin || plugin === 'mysql_native_password' ? stored || password : undefined,
  );
  if (hashes.includes(hash)) return true;
  return hashes.length > 0 && hashes.every((each) => each?.length === hash.length) ? false : null;
}
