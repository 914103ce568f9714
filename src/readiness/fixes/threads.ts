// The stops and starts that a change needs. A thread that does not run now is not started.

import { versionOf } from '../../facts/server.ts';
import {
  changeOptionsStatement,
  type SourceOptions,
  threadStatement,
} from '../../mysql/dialect/replication-statements.ts';
import { isMysqlSince } from '../../mysql/dialect/version.ts';
import { isLeftOut } from '../5-selection/positions.ts';
import type { ClusterState, Replica } from '../cluster-state.ts';

const KEEPING_UP_SECONDS = 1;

export const hasUntil = ({ channel }: Replica): boolean => !/^(None)?$/.test(channel.columns.until_condition ?? '');

export function onThread(replica: Replica, verb: 'START' | 'STOP', thread?: 'IO_THREAD' | 'SQL_THREAD'): string {
  return threadStatement(versionOf(replica), verb, thread, replica.channel.name);
}

export function withIoThreadStopped(replica: Replica, statements: readonly string[]): string[] {
  // One that is trying to connect runs too.
  const isRunning = replica.channel.columns.slave_io_running !== 'No';
  const start = isRunning ? [onThread(replica, 'START', 'IO_THREAD')] : [];
  return [onThread(replica, 'STOP', 'IO_THREAD'), ...statements, ...start];
}

/** Undefined where a new start would run past an UNTIL, or where other channels would have to stop too. */
export function withSqlThreadStopped(replica: Replica, statements: readonly string[]): string[] | undefined {
  const { channel, facts } = replica;
  if (facts.channels.length > 1 || (channel.sqlRunning && hasUntil(replica))) return undefined;
  const start = channel.sqlRunning ? [onThread(replica, 'START', 'SQL_THREAD')] : [];
  return [onThread(replica, 'STOP', 'SQL_THREAD'), ...statements, ...start];
}

/** It applies what it gets at once, the master can send the rest again, and no other replica needs its relay log. */
export function mayDropRelayLog(replica: Replica, { liveMaster, managed }: ClusterState): boolean {
  const { ioRunning, sqlRunning, lagSeconds, delaySeconds } = replica.channel;
  const keepsUp = ioRunning && sqlRunning && delaySeconds === 0 && (lagSeconds ?? Infinity) <= KEEPING_UP_SECONDS;
  const isNeeded = managed.some((other) => isLeftOut(other, replica) || (other.channel.lagSeconds ?? 0) > 30);
  return !!liveMaster && keepsUp && !hasUntil(replica) && !isNeeded;
}

export const RELAY_LOG_WORDS =
  'The change would delete its relay log, so first let every replica run and catch up. `mha-exporter status` then gives the statements.';

/** Changes how a replica connects. Undefined where that would delete a relay log that may be needed. */
export function changeConnection(
  replica: Replica,
  options: SourceOptions,
  clusterState: ClusterState,
): string[] | undefined {
  const version = versionOf(replica);
  const change = changeOptionsStatement(version, options, replica.channel.name);
  // MySQL keeps the relay log as long as one thread runs.
  if (isMysqlSince(version, 5_07_04))
    return replica.channel.sqlRunning ? withIoThreadStopped(replica, [change]) : undefined;
  if (!mayDropRelayLog(replica, clusterState)) return undefined;
  // Older servers turn this on at each change.
  const keep = replica.facts.variables.isOn('relay_log_purge') ? [] : ['SET GLOBAL relay_log_purge = 0'];
  return [onThread(replica, 'STOP'), change, ...keep, onThread(replica, 'START')];
}
