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
  return session.remember('grants', table?.rows.length ? table.rows.map((row) => String(row[0])) : undefined);
}

export function hasGlobalPrivilege(grants: readonly string[], ...anyOf: string[]): boolean {
  return grants.some((grant) => {
    const scopeAt = grant.indexOf(' ON *.* TO ');
    const listed = scopeAt < 0 ? [] : grant.slice('GRANT '.length, scopeAt).split(/, ?/);
    return listed.some((privilege) => privilege === 'ALL PRIVILEGES' || anyOf.includes(privilege));
  });
}

const GRANTS_CACHE_MS = 60_000;

async function recentGrants(session: Session): Promise<string[] | undefined> {
  return session.recall<string[]>('grants', GRANTS_CACHE_MS) ?? (await readGrants(session));
}

/** Asking first spares the server a refusal, which MariaDB counts in Access_denied_errors. True if we cannot tell. */
export async function mayHave(session: Session, ...anyOf: string[]): Promise<boolean> {
  const grants = await recentGrants(session);
  return !grants || hasGlobalPrivilege(grants, ...anyOf);
}

/** The same for a table. A database with a wildcard in its name, or a grant that we cannot read, may cover it. */
export async function maySelectFrom(session: Session, database: string, table: string): Promise<boolean> {
  const covers = (grant: string): boolean => {
    const [, ofDatabase = '%', ofTable = table] = / ON `([^`]*)`\.(?:`([^`]*)`|\*) TO /.exec(grant) ?? [];
    const mayBeDatabase = ofDatabase === database || /[%_]/.test(ofDatabase);
    return /\b(SELECT|ALL PRIVILEGES)\b/.test(grant) && ofTable === table && mayBeDatabase;
  };
  return (await recentGrants(session))?.some(covers) ?? true;
}

/** Without PROCESS a server lists our own threads and reports no error, which would pass for an idle server. */
export async function requireProcessPrivilege(session: Session): Promise<void> {
  // Global privileges are fixed at login.
  const isGranted =
    session.recall<boolean>('process') ?? session.remember('process', await mayHave(session, 'PROCESS'));
  if (!isGranted) throw Object.assign(new Error('the account sees only its own threads'), { errno: 1227 });
}
