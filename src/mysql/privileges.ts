import { optional, type Session } from './session.ts';
import { isMariaDbSince, type ServerVersion } from './version.ts';

/** MariaDB 10.5 split REPLICATION CLIENT in two. */
export function replicaStatusGrant(version: ServerVersion): string {
  if (isMariaDbSince(version, 10_05_09)) return 'SLAVE MONITOR ON *.*';
  return `${isMariaDbSince(version, 10_05_02) ? 'REPLICATION SLAVE ADMIN' : 'REPLICATION CLIENT'} ON *.*`;
}

export function binlogStatusGrant(version: ServerVersion): string {
  return `${isMariaDbSince(version, 10_05_02) ? 'BINLOG MONITOR' : 'REPLICATION CLIENT'} ON *.*`;
}

/** The account's grants as the server lists them. They can hold a password hash: never print them. */
export async function readGrants(session: Session): Promise<string[] | undefined> {
  const table = await optional(session.table('SHOW GRANTS'));
  return table?.rows.length ? table.rows.map((row) => String(row[0])) : undefined;
}

export function hasGlobalPrivilege(grants: readonly string[], ...anyOf: string[]): boolean {
  return grants.some((grant) => {
    const scopeAt = grant.indexOf(' ON *.* TO ');
    const listed = scopeAt < 0 ? [] : grant.slice('GRANT '.length, scopeAt).split(/, ?/);
    return listed.some((privilege) => privilege === 'ALL PRIVILEGES' || anyOf.includes(privilege));
  });
}

/** Without PROCESS a server lists our own threads and reports no error, which would pass for an idle server. */
export async function requireProcessPrivilege(session: Session): Promise<void> {
  let isGranted = session.recall<boolean>('process');
  if (isGranted === undefined) {
    const grants = await readGrants(session);
    isGranted = session.remember('process', !grants || hasGlobalPrivilege(grants, 'PROCESS'));
  }
  if (!isGranted) throw Object.assign(new Error('the account sees only its own threads'), { errno: 1227 });
}
