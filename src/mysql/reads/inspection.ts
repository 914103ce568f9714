// What a recovery has to know of a server beyond an ordinary reading.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Variables } from '../collectors/coded/global-variables.ts';
import { isMysqlSince } from '../dialect/version.ts';
import { optional, type Session } from '../session/session.ts';
import { FIRST_EVENT, fileEnds, hasOwnEvents, type LastStop, type LogPoint, readLastStop } from './binlog-events.ts';

export interface Inspection {
  readonly startedAt: number;
  /** The end of each binary log, oldest first. */
  readonly logs: readonly LogPoint[];
  /** It wrote one of the first events of its current binary log itself. Every start begins a new one. */
  readonly hasOwnWrites: boolean;
  /** It logged a write of its own while we watched. */
  readonly isWriting?: boolean;
  readonly lastStop?: LastStop;
  /** Somebody has started, stopped or repointed its replication since it started. */
  readonly wasReplicationTouched: boolean;
  /** Its scheduler is on, and has an enabled event. */
  readonly runsEvents: boolean;
  /** It has an enabled event, whether or not its scheduler is on. */
  readonly hasEvents: boolean;
  /** What SET PERSIST has stored of the variables that matter here, even if the server was started without it. */
  readonly persisted: Readonly<Record<string, string>>;
}

/** `writes` takes time, and `lastStop` can leave a line in the server's error log. */
export interface Wants {
  readonly writes: boolean;
  readonly lastStop: boolean;
  readonly isReplica: boolean;
}

const WATCH_MS = 2000;
const COUNTERS = `SHOW GLOBAL STATUS WHERE Variable_name IN ('Uptime', 'Com_change_master', 'Com_change_replication_source',
  'Com_slave_start', 'Com_slave_stop', 'Com_replica_start', 'Com_replica_stop', 'Com_start_slave', 'Com_stop_slave',
  'Com_start_all_slaves', 'Com_stop_all_slaves')`;
const ENABLED_EVENT =
  "SELECT @@global.event_scheduler AS scheduler FROM information_schema.EVENTS WHERE STATUS = 'ENABLED' LIMIT 1";
const PERSISTED = `SELECT VARIABLE_NAME, VARIABLE_VALUE FROM performance_schema.persisted_variables WHERE VARIABLE_NAME IN
  ('read_only', 'super_read_only', 'event_scheduler', 'sync_binlog', 'innodb_flush_log_at_trx_commit')`;

async function isWriting(session: Session, end: LogPoint, serverId: string): Promise<boolean> {
  await sleep(WATCH_MS);
  const now = (await fileEnds(session)).at(-1) ?? end;
  if (now.file !== end.file && (await hasOwnEvents(session, { ...now, position: FIRST_EVENT }, serverId))) return true;
  return (now.file !== end.file || now.position > end.position) && hasOwnEvents(session, end, serverId);
}

export async function inspect(session: Session, variables: Variables, wants: Wants): Promise<Inspection> {
  const serverId = variables.get('server_id') ?? '';
  const counters = await session.namedValues(COUNTERS);
  const startedAt = Date.now() - Number(counters.get('uptime')) * 1000;
  const logs = variables.isOn('log_bin') ? await fileEnds(session) : [];
  const end = logs.at(-1);
  const events = await optional(session.rows(ENABLED_EVENT));
  const persisted = isMysqlSince(session.version, 8_00_11) ? await optional(session.rows(PERSISTED)) : [];
  const hasChecksums = (variables.get('binlog_checksum') ?? 'NONE') !== 'NONE';
  const logsAll = !wants.isReplica || variables.isOn('log_slave_updates');
  return {
    startedAt,
    logs,
    hasOwnWrites: !!end && (await hasOwnEvents(session, { ...end, position: FIRST_EVENT }, serverId)),
    isWriting: end && wants.writes ? await isWriting(session, end, serverId) : undefined,
    lastStop: wants.lastStop ? await readLastStop(session, logs, { hasChecksums, logsAll }) : undefined,
    wasReplicationTouched: [...counters].some(
      ([name, count]) => /^com_.*(master|slave|replica)/.test(name) && Number(count) > 0,
    ),
    runsEvents: (events ? events[0]?.scheduler : variables.get('event_scheduler')) === 'ON',
    hasEvents: events?.length !== 0,
    persisted: Object.fromEntries((persisted ?? []).map((row) => [row.variable_name, row.variable_value ?? ''])),
  };
}
