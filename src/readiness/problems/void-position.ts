// Without GTIDs, MHA gives a replica its missing events through a client. Its replication position does not move.
import type { ManagerSnapshot } from '../../facts/cluster.ts';
import { lastChange } from '../../mha/history.ts';
import type { FailoverEvent } from '../../mha/log-parser.ts';
import type { Channel } from '../../mysql/collectors/coded/replica-status.ts';
import { hasSqlError } from '../cluster-state.ts';

/**
 * The failover in which MHA began to apply events on a server that still stands in the dead master's log.
 * From that position, replication or another failover would apply them a second time.
 */
export function voidingFailover(
  id: string,
  channel: Channel,
  sourceId: string | null | undefined,
  { history }: Pick<ManagerSnapshot, 'history'>,
): FailoverEvent | undefined {
  const [file, position] = [channel.columns.master_log_file ?? '', Number(channel.columns.read_master_log_pos)];
  const lastWhole = history.findIndex(({ result }) => result === 'succeeded');
  // One that is receiving, or has got further than any replica had then, has been fixed since.
  return history.slice(0, lastWhole < 0 ? undefined : lastWhole).find(({ from, progress }) => {
    const latest = from === sourceId && progress?.appliedOn?.includes(id) && progress.latestRead;
    return latest && !channel.ioRunning && (file === latest.file ? position <= latest.position : file < latest.file);
  });
}

/** MHA stops both threads before it applies events. Only the log of that failover tells whether it came to that. */
export function isStoppedUnexplained(
  channel: Channel,
  sourceId: string | null | undefined,
  { history }: Pick<ManagerSnapshot, 'history'>,
): boolean {
  const last = lastChange(history);
  const isLogged = last?.result === 'failed' && last.from === sourceId && !!last.progress;
  return !channel.ioRunning && !channel.sqlRunning && !hasSqlError(channel) && !isLogged;
}
