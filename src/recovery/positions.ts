// Whether a replica's position still says what it has.
import type { FailoverEvent } from '../mha/log-parser.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import { isStoppedUnexplained, voidingFailover } from '../readiness/problems/void-position.ts';
import { channelOf, hasGtids, inspectionOf, type RecoveryState, sourceOf } from './state.ts';

export function voidingOf(server: LiveServer, recoveryState: RecoveryState): FailoverEvent | undefined {
  const channel = channelOf(server);
  return channel && voidingFailover(server.id, channel, sourceOf(server, recoveryState), recoveryState.mha);
}

export function mayBeVoid(server: LiveServer, recoveryState: RecoveryState): boolean {
  const channel = channelOf(server);
  if (!channel || hasGtids(server)) return false;
  if (voidingOf(server, recoveryState)) return true;
  const { event, live } = recoveryState;
  const sourceId = sourceOf(server, recoveryState);
  if (!isStoppedUnexplained(channel, sourceId, recoveryState.mha)) return false;
  const source = live.find(({ id }) => id === sourceId);
  if (!source) return true;
  const stoppedIn = inspectionOf(source, recoveryState)?.lastStop?.file;
  const hasSourceDied = !!stoppedIn && (channel.columns.master_log_file ?? '') <= stoppedIn;
  // Its threads are also stopped after a start with skip_slave_start.
  return hasSourceDied && (event?.result === 'failed' || !!inspectionOf(server, recoveryState)?.wasReplicationTouched);
}

/** The source still has its binary log as far as the replica has received it. A power loss or a restore can cut it. */
export function isWithinLogOf(source: LiveServer, replica: LiveServer, recoveryState: RecoveryState): boolean {
  const channel = channelOf(replica);
  const { master_log_file: file, read_master_log_pos: position } = channel?.columns ?? {};
  const logs = inspectionOf(source, recoveryState)?.logs;
  if (!logs || !file || channel?.ioRunning) return true;
  const size = logs.find((log) => log.file === file)?.position;
  return size === undefined ? file < (logs[0]?.file ?? '') : !(Number(position) > size);
}
