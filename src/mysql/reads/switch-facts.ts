// What only an online switch needs to know of a server, and monitoring therefore does not read.

import { isMysqlSince } from '../dialect/version.ts';
import { optional, type Session } from '../session/session.ts';

/** Null is what the server does not show. */
export interface SwitchFacts {
  /** The events that its scheduler runs, as `schema.name`. */
  readonly runningEvents: readonly string[] | null;
  /** The replication filters that a new channel would get, by their names in the replica status. */
  readonly filters: Readonly<Record<string, string>> | null;
  /** The users that have logged in since it started. */
  readonly usersSeen: readonly string[] | null;
}

const RUNNING_EVENTS = `SELECT CONCAT(event_schema, '.', event_name) AS name FROM information_schema.events
  WHERE status = 'ENABLED' AND @@global.event_scheduler = 'ON' ORDER BY 1`;

async function readFilters(session: Session): Promise<SwitchFacts['filters']> {
  const { version } = session;
  if (!version.isMariaDb && !isMysqlSince(version, 8_00_01)) return null;
  const sql = version.isMariaDb
    ? "SHOW GLOBAL VARIABLES LIKE 'replicate%'"
    : 'SELECT filter_name AS variable_name, filter_rule AS value FROM performance_schema.replication_applier_global_filters';
  const rows = await optional(session.rows(sql));
  return rows ? Object.fromEntries(rows.map((row) => [row.variable_name?.toLowerCase(), row.value ?? ''])) : null;
}

async function readUsersSeen(session: Session): Promise<SwitchFacts['usersSeen']> {
  if (!isMysqlSince(session.version, 8_00_00)) return null;
  const rows = await optional(session.rows('SELECT user FROM performance_schema.users WHERE user IS NOT NULL'));
  const lost = await optional(session.rows("SHOW GLOBAL STATUS LIKE 'Performance_schema_users_lost'"));
  // Our own login shows that the server keeps the list.
  return rows?.length && lost?.[0]?.value === '0' ? rows.map(({ user }) => user ?? '') : null;
}

export async function readSwitchFacts(session: Session): Promise<SwitchFacts> {
  const events = await optional(session.rows(RUNNING_EVENTS));
  return {
    runningEvents: events?.map(({ name }) => name ?? '') ?? null,
    filters: await readFilters(session),
    usersSeen: await readUsersSeen(session),
  };
}
